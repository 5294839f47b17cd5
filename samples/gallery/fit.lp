\ Fit y = a u + b v to five measurements, by least squares. All figures are made up.
\ The inputs u and v are nearly equal, so the fit is sensitive to them.
Minimize
 squares: [ 2 miss_1 ^ 2 + 2 miss_2 ^ 2 + 2 miss_3 ^ 2 + 2 miss_4 ^ 2 + 2 miss_5 ^ 2 ] / 2
Subject To
 point_1: 1.0 a + 1.1 b - miss_1 = 1.7
 point_2: 2.0 a + 1.9 b - miss_2 = 4.4
 point_3: 3.0 a + 3.1 b - miss_3 = 5.6
 point_4: 4.0 a + 3.9 b - miss_4 = 8.5
 point_5: 5.0 a + 5.1 b - miss_5 = 9.8
Bounds
 a free
 b free
 miss_1 free
 miss_2 free
 miss_3 free
 miss_4 free
 miss_5 free
End

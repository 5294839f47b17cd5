Minimize
 misfit: [ 2 t1 ^ 2 + 2 t2 ^ 2 + 2 t3 ^ 2 ] / 2
Subject To
 r1: 1.2 x + 0.4 y - t1 = 2.1
 r2: 0.3 x + 1.7 y - t2 = 1.4
 r3: 0.9 x - 0.8 y - t3 = 1.9
Bounds
 x free
 y free
 t1 free
 t2 free
 t3 free
End

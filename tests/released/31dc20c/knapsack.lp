Maximize
 value: 9 a + 7 b + 6 c + 4 d + 3 e
Subject To
 weight: 5.2 a + 4.1 b + 3.3 c + 2.4 d + 1.9 e <= 13.2
Binaries
 a b c d e
End

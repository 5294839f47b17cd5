\ Which of three warehouses to open, and what share of each town to serve from it. All figures are made up.
\ The towns a, b, c and d need 40, 55, 35 and 60 pallets.
Minimize
 cost: 500 open_1 + 450 open_2 + 400 open_3
  + 80 share_1_a + 165 share_1_b + 210 share_1_c + 420 share_1_d
  + 240 share_2_a + 275 share_2_b + 70 share_2_c + 120 share_2_d
  + 160 share_3_a + 220 share_3_b + 140 share_3_c + 300 share_3_d
Subject To
 serve_a: share_1_a + share_2_a + share_3_a = 1
 serve_b: share_1_b + share_2_b + share_3_b = 1
 serve_c: share_1_c + share_2_c + share_3_c = 1
 serve_d: share_1_d + share_2_d + share_3_d = 1
 room_1: 40 share_1_a + 55 share_1_b + 35 share_1_c + 60 share_1_d - 100 open_1 <= 0
 room_2: 40 share_2_a + 55 share_2_b + 35 share_2_c + 60 share_2_d - 100 open_2 <= 0
 room_3: 40 share_3_a + 55 share_3_b + 35 share_3_c + 60 share_3_d - 80 open_3 <= 0
Binary
 open_1 open_2 open_3
End

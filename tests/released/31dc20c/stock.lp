Minimize
 cost: 2 make_1 + 2.4 make_2 + 2.9 make_3 + 0.2 stock_1 + 0.2 stock_2 + 0.2 stock_3 + 25 open
Subject To
 balance_1: make_1 - stock_1 = 50
 balance_2: make_2 + stock_1 - stock_2 = 60
 balance_3: make_3 + stock_2 - stock_3 = 55
 plant: 1.1 make_1 - 100 open <= 10
Bounds
 make_2 <= 90
 make_3 <= 90
 open <= 1
End

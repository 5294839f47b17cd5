Minimize
 cost: 63 gas_1 + 66 gas_2 + 71 coal_1 + 70 coal_2 + 2 wind_1 + 2 wind_2 + 150 + 9 spot
Subject To
 load_1: gas_1 + coal_1 + wind_1 >= 100
 load_2: gas_2 + coal_2 + wind_2 + 0.1 spot >= 130
 budget: 60 gas_1 + 62 gas_2 <= 7000
 ramp: -40 <= coal_2 - 1.05 coal_1 <= 45
Bounds
 wind_1 <= 30
 wind_2 <= 45
 -5 <= spot <= 5
End

\ Heat for four seasons, exported with gas at 36. The boiler burns 1.25 units of gas for one of heat, and the
\ engine 2, less the power that it sells. All figures are made up.
Minimize
 cost: 14 pump_size
  + 45 boiler_1 + 46 engine_1 + 31 pump_1
  + 45 boiler_2 + 46 engine_2 + 35 pump_2
  + 45 boiler_3 + 46 engine_3 + 38 pump_3
  + 45 boiler_4 + 46 engine_4 + 33 pump_4
Subject To
 heat_1: boiler_1 + engine_1 + pump_1 >= 62
 heat_2: boiler_2 + engine_2 + pump_2 >= 95
 heat_3: boiler_3 + engine_3 + pump_3 >= 118
 heat_4: boiler_4 + engine_4 + pump_4 >= 84
 size_1: pump_1 - pump_size <= 0
 size_2: pump_2 - pump_size <= 0
 size_3: pump_3 - pump_size <= 0
 size_4: pump_4 - pump_size <= 0
 gas_bill: 45 boiler_1 + 72 engine_1
  + 45 boiler_2 + 72 engine_2
  + 45 boiler_3 + 72 engine_3
  + 45 boiler_4 + 72 engine_4 <= 9000
Bounds
 engine_1 <= 40
 engine_2 <= 40
 engine_3 <= 40
 engine_4 <= 40
End

\ A production plan for six months. See plan.yaml.
Minimize
 cost:
  + 180 make_bikes_1 + 4.5 stock_bikes_1
  + 180 make_bikes_2 + 4.5 stock_bikes_2
  + 180 make_bikes_3 + 4.5 stock_bikes_3
  + 180 make_bikes_4 + 4.5 stock_bikes_4
  + 180 make_bikes_5 + 4.5 stock_bikes_5
  + 180 make_bikes_6 + 4.5 stock_bikes_6
  + 240 make_trailers_1 + 6 stock_trailers_1
  + 240 make_trailers_2 + 6 stock_trailers_2
  + 240 make_trailers_3 + 6 stock_trailers_3
  + 240 make_trailers_4 + 6 stock_trailers_4
  + 240 make_trailers_5 + 6 stock_trailers_5
  + 240 make_trailers_6 + 6 stock_trailers_6
  + 22 overtime_1
  + 22 overtime_2
  + 22 overtime_3
  + 22 overtime_4
  + 22 overtime_5
  + 22 overtime_6
Subject To
 demand_bikes_1: make_bikes_1 - stock_bikes_1 = 250
 demand_bikes_2: make_bikes_2 + stock_bikes_1 - stock_bikes_2 = 420
 demand_bikes_3: make_bikes_3 + stock_bikes_2 - stock_bikes_3 = 560
 demand_bikes_4: make_bikes_4 + stock_bikes_3 - stock_bikes_4 = 640
 demand_bikes_5: make_bikes_5 + stock_bikes_4 - stock_bikes_5 = 590
 demand_bikes_6: make_bikes_6 + stock_bikes_5 - stock_bikes_6 = 400
 demand_trailers_1: make_trailers_1 - stock_trailers_1 = 70
 demand_trailers_2: make_trailers_2 + stock_trailers_1 - stock_trailers_2 = 120
 demand_trailers_3: make_trailers_3 + stock_trailers_2 - stock_trailers_3 = 180
 demand_trailers_4: make_trailers_4 + stock_trailers_3 - stock_trailers_4 = 210
 demand_trailers_5: make_trailers_5 + stock_trailers_4 - stock_trailers_5 = 170
 demand_trailers_6: make_trailers_6 + stock_trailers_5 - stock_trailers_6 = 110
 hours_1: 2.5 make_bikes_1 + 4 make_trailers_1 - overtime_1 <= 1800
 hours_2: 2.5 make_bikes_2 + 4 make_trailers_2 - overtime_2 <= 1800
 hours_3: 2.5 make_bikes_3 + 4 make_trailers_3 - overtime_3 <= 1800
 hours_4: 2.5 make_bikes_4 + 4 make_trailers_4 - overtime_4 <= 1800
 hours_5: 2.5 make_bikes_5 + 4 make_trailers_5 - overtime_5 <= 1800
 hours_6: 2.5 make_bikes_6 + 4 make_trailers_6 - overtime_6 <= 1800
Bounds
 overtime_1 <= 500
 overtime_2 <= 500
 overtime_3 <= 500
 overtime_4 <= 500
 overtime_5 <= 500
 overtime_6 <= 500
 stock_bikes_1 <= 250
 stock_bikes_2 <= 250
 stock_bikes_3 <= 250
 stock_bikes_4 <= 250
 stock_bikes_5 <= 250
 stock_bikes_6 <= 250
 stock_trailers_1 <= 250
 stock_trailers_2 <= 250
 stock_trailers_3 <= 250
 stock_trailers_4 <= 250
 stock_trailers_5 <= 250
 stock_trailers_6 <= 250
End

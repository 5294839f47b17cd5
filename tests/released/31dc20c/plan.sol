# Objective value = 439.54032345972576
make_1 88.70967351233011
make_2 85.0
make_3 0.6451632438349441
stock_1 38.70967351233011
stock_2 63.70967351233011
stock_3 9.354836756165056
open 0.8758064086356313
slope(make_2|balance_1) 1.0
slope(make_3|balance_2) 0.1290326487669888
slope(stock_1|balance_1) -1.0
slope(stock_2|balance_2) -1.0
slope(stock_3|balance_2) -0.8709673512330112
slope(stock_3|balance_3) -1.0

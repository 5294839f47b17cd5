NAME plant
ROWS
 N cost
 L oven
 L mill
 L dock
 L store
 L crew
 G order
 L mix
 E link
COLUMNS
 a cost -5.1 oven 2.137
 a mill 1.319 dock 0.733
 a store 1 crew 1.171
 a order 1.013 mix 1.093
 b cost -4.3 oven 1.071
 b mill 2.213 dock 0.917
 b store 1.377 crew 0.859
 b order 0.971 mix -1.213
 c cost -3.7 oven 0.813
 c mill 0.619 dock 2.111
 c store 0.5 crew 1.433
 c link 1
 d cost 0.2 link -2
 d mix 0.311
RHS
 rhs oven 40 mill 42
 rhs dock 36 store 27
 rhs crew 33 order 8
 rhs mix 6
RANGES
 rng mix 3
ENDATA

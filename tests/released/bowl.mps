NAME bowl
ROWS
 N cost
 L disc
 L oval
 L rim
COLUMNS
 x cost -3 disc 0.5
 x oval 0.3 rim 1
 y cost -2 disc 0.2
 y oval -0.4 rim 0.7
RHS
 rhs disc 6 oval 7
 rhs rim 5
QUADOBJ
 x x 0.4
 y y 0.2
QCMATRIX disc
 x x 2
 y y 3
QCMATRIX oval
 x x 4
 x y 2
 y x 2
 y y 2
QCMATRIX rim
 y y 1
ENDATA

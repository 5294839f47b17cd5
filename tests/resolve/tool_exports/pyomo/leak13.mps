* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MIN
ROWS
 N  cost
 L  c_u_permit_
 L  c_u_fuel_
 G  c_l_need(2019_01_01)_
 G  c_l_need(2019_01_02)_
COLUMNS
     gas(2019_01_01) cost 8.7921321054963375
     gas(2019_01_01) c_u_permit_ 0.036111111111111115
     gas(2019_01_01) c_u_fuel_ 0.75075075075075071
     gas(2019_01_01) c_l_need(2019_01_01)_ 1
     gas(2019_01_02) cost 8.7921321054963375
     gas(2019_01_02) c_u_permit_ 0.036111111111111115
     gas(2019_01_02) c_u_fuel_ 0.75075075075075071
     gas(2019_01_02) c_l_need(2019_01_02)_ 1
     oil(2019_01_01) cost 15.666666666666666
     oil(2019_01_01) c_l_need(2019_01_01)_ 1
     oil(2019_01_02) cost 15.666666666666666
     oil(2019_01_02) c_l_need(2019_01_02)_ 1
RHS
     RHS c_u_permit_ 600
     RHS c_u_fuel_ 19000
     RHS c_l_need(2019_01_01)_ 14285.714285714286
     RHS c_l_need(2019_01_02)_ 15384.615384615385
BOUNDS
 LO BOUND gas(2019_01_01) 0
 LO BOUND gas(2019_01_02) 0
 LO BOUND oil(2019_01_01) 0
 LO BOUND oil(2019_01_02) 0
ENDATA

# Solution for model m
# Objective value = 5.2857142857142856e+00
x 1
a_very_long_column_name 1.4285714285714286e+00
z 0

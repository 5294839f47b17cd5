\ Power for the evening peak, in MW. All figures are made up.
Minimize
 cost: 30 coal + 70 gas + 2 wind_north + 2 wind_south
Subject To
 load: coal + gas + wind_north + wind_south >= 500
Bounds
 coal <= 250
 gas <= 300
 wind_north <= 120
 wind_south <= 80
End

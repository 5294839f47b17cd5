\ Two pumps dose a water supply, in litres an hour. All figures are made up.
Minimize
 cost: 3 strong + 2 weak
Subject To
 enough: 10 strong + 4 weak >= 100
 not_too_much: 10 strong + 4 weak <= 115
End

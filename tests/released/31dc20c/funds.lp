\ Six funds, with at most 40 % in each. The returns are in percent a week.
Maximize
 return: 0.42 share(World) + 0.34 share(Europe) + 0.5 share(Emerging) + 0.3 share(Property) + 0.2 share(Gold) + 0.1 share(Bonds)
Subject To
 invested: share(World) + share(Europe) + share(Emerging) + share(Property) + share(Gold) + share(Bonds) = 1
Bounds
 share(World) <= 0.4
 share(Europe) <= 0.4
 share(Emerging) <= 0.4
 share(Property) <= 0.4
 share(Gold) <= 0.4
 share(Bonds) <= 0.4
End

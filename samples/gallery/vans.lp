\ Vans are leased for the year, or hired for a day. Each carries 100 parcels. All figures are made up.
Minimize
 cost: 90 leased + 200 hired
Subject To
 parcels: 100 leased + 100 hired >= 700
Bounds
 leased <= 20
 hired <= 4
General
 leased hired
End

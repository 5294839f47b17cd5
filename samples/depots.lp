\ Grit for icy roads, in tonnes. Stock is bought in autumn for three depots.
\ In winter it can be carted between them, or bought at short notice by the one on the coast.
Minimize
 cost: 60 stock_hill + 55 stock_town + 50 stock_coast
   + 12 cart_town_hill + 12 cart_hill_town + 9 cart_coast_town + 9 cart_town_coast + 140 rush
Subject To
 need_hill: stock_hill + cart_town_hill - cart_hill_town >= 420
 need_town: stock_town + cart_hill_town + cart_coast_town - cart_town_hill - cart_town_coast >= 600
 need_coast: stock_coast + cart_town_coast - cart_coast_town + rush >= 250
Bounds
 cart_town_hill <= 120
 cart_coast_town <= 150
 rush <= 200
End

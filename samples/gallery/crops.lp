\ Three crops on 100 hectares, with the mean profit of a hectare. All figures are made up.
Maximize
 profit: 500 wheat + 620 maize + 420 beans
Subject To
 land: wheat + maize + beans <= 100
End

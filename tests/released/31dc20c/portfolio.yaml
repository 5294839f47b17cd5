# portfolio.cbf holds eight funds, x0 to x7, for the best expected return with a volatility of at most 11 %.
# Its cone is (0.11, loadings x, own risks x): member 0 is the cap, 1 to 3 the market factors, 4 to 11 each fund's own.
version: 1
epsilon: 1e-2
method: tight

uncertain:
  # The loadings come from one regression, so their errors move together: six directions in dense layout.
  - constraints: cone1
    directions: {file: portfolio.h5, group: /loadings}

  # Expected returns share three common errors, in sparse layout, and each has one of its own.
  - objective: true
    directions: {file: portfolio.h5, group: /returns}
    absolute: 0.002

# What an ingredient holds varies from one delivery to the next.
version: 1
norm: l2        # the errors are independent and normal
epsilon: 1e-3   # each requirement may fail in one batch in a thousand

uncertain:
  - constraints: ["MIN_*", CALCIUM, MAX_FIBRE]
    relative: 1.5%          # the standard deviation of each nutrient content
    parts: [coefficients]   # the requirements themselves are exact

  - constraints: MAX_TOXIN
    entries: toxin.csv      # mould is patchy, so each ingredient has a spread of its own

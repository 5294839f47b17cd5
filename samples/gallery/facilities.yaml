norm: budget
gamma: 2   # each warehouse copes with two towns at their highest demand
uncertain:
  - constraints: "room_*"
    variables: "share_*"   # the demands vary, but the capacities don't
    parts: [coefficients]
    relative: 20%

epsilon: 0.05
joint: true
uncertain:
  - entries: deltas.csv
  - constraints: dock
    directions: {file: deltas.h5, group: "/dense/{name}"}
  - constraints: [crew, store]
    directions: {file: deltas.h5, group: /sparse}
  - constraints: mix
    entries: [{variable: a, delta: 0.02}, {delta: 0.1}]
  - constraints: order
    entries: {file: deltas.h5, group: /entries}

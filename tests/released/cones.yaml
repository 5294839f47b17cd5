epsilon: 0.05
expand: true
uncertain:
  - constraints: cone0
    center: [1, 0.3, 0.2]
    entries: [{variable: x0, at: 1, delta: 0.02}, {at: 0, delta: 0.05}]
    directions: {file: deltas.h5, group: /cone}
  - {constraints: cone3, relative: 1%}
  - {constraints: cone9, relative: 1%}

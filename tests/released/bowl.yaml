omega: 2
uncertain:
  - {constraints: disc, relative: 2%, lambda: 2, factor: {file: deltas.h5, dataset: /factor}}
  - {constraints: oval, relative: 1%, parts: [factor, constant], factor: [[2, 1], [0, 1]]}
  - {constraints: rim, relative: 3%, parts: coefficients}
  - {objective: true, relative: 1%}

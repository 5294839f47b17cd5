epsilon: 1e-2
uncertain:
  - {constraints: block1, relative: 1%, method: scaled}
  - constraints: block2
    method: paper
    center: [[1, 0.2], [0.2, 2]]
    entries: cells.csv
    directions: {file: deltas.h5, group: /matrix}
  - {constraints: block2, directions: {file: deltas.h5, group: /triangle}}
  - {constraints: block3.1, entries: [{delta: 0.01}]}
  - {constraints: block1, entries: [{at: [1, 2], delta: 0.02}]}

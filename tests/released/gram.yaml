omega: 2
uncertain:
  - {constraints: row0, entries: [{variable: X0.1.0, delta: 0.05}, {variable: X0.0.0, delta: 0.02}]}
  - {constraints: row1, relative: 3%}
  - {objective: true, relative: 2%}

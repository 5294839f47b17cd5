epsilon: 0.05
expand: squares
uncertain:
  - {objective: true, relative: 3%}

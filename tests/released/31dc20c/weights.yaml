epsilon: 0.05
uncertain:
  - {constraints: weight, relative: 5%}

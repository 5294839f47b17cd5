expand: squares   # the data stands in the equalities that define the squared variables
method: tight
omega: 2          # the errors' Euclidean length is at most 2 standard deviations
uncertain:
  - {objective: true, absolute: 0.1, parts: [factor]}   # the inputs u and v, but not y

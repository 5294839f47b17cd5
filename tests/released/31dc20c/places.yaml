epsilon: 0.05
parameters: places.csv
uncertain:
  - {parameters: gas, absolute: 2}

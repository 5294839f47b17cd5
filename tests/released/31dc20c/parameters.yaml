omega: 1.5
parameters:
  gas:
    value: 30
    places:
      - {objective: true, variable: "gas_*"}
      - {constraint: budget, variable: "gas_*"}
      - {upper_bound: wind_1, factor: -0.1}
uncertain:
  - {parameters: gas, relative: 5%}
  - {constraints: ramp, relative: 2%}

# The gas price in heat.lp may be off by up to 25 %. A second export shows which numbers it moves.
version: 1
norm: linf
parameters:
  gas:
    value: 30
    models: [{file: heat_gas36.lp, value: 36}]
uncertain:
  - {parameters: gas, relative: 25%}

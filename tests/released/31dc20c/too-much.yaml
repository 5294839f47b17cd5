omega: 3
uncertain:
  - {constraints: ["load_*", budget, ramp], relative: 40%}

omega: 2
uncertain:
  - {constraints: ["load_*", ramp], relative: 3%}
  - {upper_bounds: "wind_*", relative: 20%}
  - {objective: true, relative: 2%}
limits:
  - {each: "upper:wind_*", at_least: -4}
  - {sum: [load_1, load_2, ramp], at_least: -3, at_most: 3}

epsilon: 0.05
joint: true
uncertain:
  - {upper_bounds: "wind_*", relative: 10%}
  - {lower_bounds: spot, absolute: 0.5}
  - {constraints: "load_*", relative: 2%}

norm: linf   # every error may be at its limit at once
uncertain:
  - {constraints: load, relative: 5%, parts: [constant]}
  - {upper_bounds: "wind_*", relative: 30%}   # the forecast of each wind farm

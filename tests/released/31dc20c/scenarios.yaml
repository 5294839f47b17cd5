norm: scenarios
uncertain:
  - {constraints: "load_*", history: load.csv}

epsilon: 0.1
uncertain:
  - {constraints: "load_*", history: load.csv}

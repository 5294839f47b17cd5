norm: scenarios
uncertain:
  - {objective: true, history: {file: returns.csv, names: "share({})"}}

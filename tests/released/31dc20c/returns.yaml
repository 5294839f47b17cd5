epsilon: 0.1
uncertain:
  - {objective: true, history: {file: returns.csv, names: "share({})"}}

norm: scenarios   # each row of the history is one possible year
aim: cvar
tail: 20%         # the mean of the worst two years in ten
uncertain:
  - {objective: true, history: {file: crops.csv}}

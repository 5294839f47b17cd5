# Four kinds of winter. Carting and rush orders are decided once the winter is known.
norm: scenarios
recourse: free
aim: expected
uncertain:
  - {constraints: "need_*", history: {file: winters.csv, weights: chance}}
adjustable:
  - {variables: ["cart_*", rush]}

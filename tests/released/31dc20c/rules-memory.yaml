norm: budget
gamma: 1.5
uncertain:
  - {constraints: "balance_{stage}", absolute: 5, parts: [constant]}
adjustable:
  - {variables: "make_{stage}", lag: 1, memory: 1}
  - {variables: "stock_{stage}", observes: "balance_*"}

norm: scenarios
uncertain:
  - {constraints: "balance_{stage}", history: demand.csv}
adjustable:
  - {variables: "make_{stage}", lag: 1}
  - {variables: "stock_{stage}"}

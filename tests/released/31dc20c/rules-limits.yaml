norm: linf
uncertain:
  - {constraints: "balance_{stage}", absolute: 5, parts: [constant]}
adjustable:
  - {variables: "make_{stage}", lag: 1}
  - {variables: "stock_{stage}"}
limits:
  - {sum: "balance_*", at_least: -6, at_most: 6}

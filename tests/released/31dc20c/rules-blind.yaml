norm: linf
uncertain:
  - {constraints: "balance_{stage}", absolute: 5, parts: [constant]}
adjustable:
  - {variables: "make_{stage}", lag: 1}

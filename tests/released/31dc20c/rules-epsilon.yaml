epsilon: 0.05
uncertain:
  - {constraints: "balance_{stage}", absolute: 5, parts: [constant]}
  - {constraints: plant, relative: 1%, variables: open, parts: [coefficients], stage: 1}
adjustable:
  - {variables: "make_{stage}", lag: 1}
  - {variables: "stock_{stage}"}

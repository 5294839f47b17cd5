norm: linf
uncertain:
  - {constraints: weight, absolute: 1, parts: [constant]}
adjustable:
  - {variables: a}

omega: 3
uncertain:
  - {constraints: "*", relative: 20%}

omega: 2
uncertain:
  - {constraints: cone3, relative: 2%}
limits:
  - {each: "*", at_most: 0.01}

omega: 2
uncertain:
  - {constraints: cone3, relative: 1%, expand: false}

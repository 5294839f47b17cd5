norm: linf
uncertain:
  - {implemented: strong, relative: 10%}   # this pump delivers within 10 % of its setting
  - {implemented: weak, relative: 2%}

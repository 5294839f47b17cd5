# Any month's demand may be off by up to 10 %.
norm: linf
uncertain:
  - {constraints: "demand_*_{stage}", relative: 10%, parts: [constant]}
adjustable:
  - {variables: ["make_*_{stage}", "overtime_{stage}"], lag: 1}   # decided before the month's demand is known
  - {variables: "stock_*_{stage}"}                                # what is left after it

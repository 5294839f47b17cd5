epsilon: 0.02
uncertain:
  - {constraints: "load_*", covariance: covariance.csv}

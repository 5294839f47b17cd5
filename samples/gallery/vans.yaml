norm: scenarios   # five equally likely days
recourse: free    # solve again for each, since a linear rule can't give whole vans
aim: expected
uncertain:
  - {constraints: parcels, history: {file: vans.csv}}
adjustable:
  - {variables: hired}

# Each need may be off by up to 30 %, but by no more than one and a half of those at once.
norm: budget
gamma: 1.5
recourse: free
uncertain:
  - {constraints: "need_*", relative: 30%, parts: [constant]}
adjustable:
  - {variables: ["cart_*", rush]}

version: 1
uncertain:
  - {constraints: oven, relative: 2%, norm: l2, epsilon: 1e-2, bound: paper}
  - {constraints: mill, relative: 0.03, norm: l1, omega: 2, parts: [coefficients]}
  - {constraints: "do?k", absolute: 0.04, norm: lp, p: 3, omega: 1.5, variables: [a, c]}
  - {constraints: store, relative: 5%, norm: linf, skip_round: true}
  - {constraints: [crew, order], relative: 6%, norm: ball-box, omega: 1.4, distribution: bounded}
  - {constraints: mix, relative: 2%, norm: budget, gamma: 1.5}
  - objective: true
    omega: 1
    directions:
      - [{variable: a, delta: 0.2}, {variable: b, delta: -0.1}]
      - [{variable: c, delta: 0.15}]

version: 1
jobs:
  - {command: solve, problem: plant.mps, sidecar: tables.yaml, epsilon: [0.1, 1e-3], time_limit: 60, timeout: 600}
  - {command: solve, problem: "g*.cbf", from: cbf, solver: auto}
  - {command: robustify, problem: plant.mps, sidecar: wide.yaml, norm: budget, gamma: 1, omega: 0.1, to: cbf}
  - {command: robustify, problem: frame.dat-s, sidecar: frame.yaml, method: paper, bound: paper, refine: 0}
  - {command: verify, problem: plant.mps, sidecar: norms.yaml, solution: plan.csv, samples: 2000, seed: 3, output: "{problem}-{seed}.json"}
  - {command: verify, problem: gram.cbf, sidecar: gram.yaml, nominal: true, norm: lp, p: 4, distribution: bounded, samples: 2000}

# Paths are relative to this file. A list of values makes a job for each.
version: 1
jobs:
  - command: solve
    problem: blend.mps
    sidecar: blend.yaml
    epsilon: [1e-2, 1e-4]

  - command: verify
    problem: "*.dat-s"
    sidecar: truss.yaml
    samples: 10000
    timeout: 600

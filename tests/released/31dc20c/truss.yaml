# truss.dat-s finds the lightest cantilever of ten bars, x1 to x10, that stays stiff under a load at its tip.
# block1 is [[compliance limit, load'], [load, stiffness]]; block2 holds the least area of each bar.
version: 1
epsilon: 1e-3
method: tight

uncertain:
  - constraints: block1
    relative: 0.2%          # each bar's share of each entry of the stiffness matrix
    parts: [coefficients]

  - constraints: block1
    entries:                # the load: its size, and a sideways part that is nominally zero
      - {at: [1, 7], delta: 0.02}
      - {at: [1, 6], delta: 0.02}

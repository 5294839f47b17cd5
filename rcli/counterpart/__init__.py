"""From an `Uncertainty` to the robust problem: equation (24) of the paper, in its smallest form."""

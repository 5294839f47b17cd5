"""The worst point of a ball for a second-order cone, seen from the cone's own axis."""

from __future__ import annotations

import math

import numpy as np

from formats.arrays import Floats

_BISECTIONS = 80
_ROUNDING = 1e-13  # The result is raised by this share, to stay an upper bound.


def largest_excess(head: Floats, tail: Floats) -> float:
    """max {‖tail'·u‖ − head·u : ‖u‖ ≤ 1}, which is max {‖head + tail·v‖ : ‖v‖ ≤ 1}.

    With tail's singular values σ, and g = σ∘U'head, any λ > max σ² bounds its square by λ + ‖head‖² + Σ g²/(λ − σ²).
    """
    if not (np.isfinite(head).all() and np.isfinite(tail).all()):
        return math.inf
    left, sigma, _ = np.linalg.svd(tail, full_matrices=False)
    top = sigma.max(initial=0) ** 2
    g_squared = (sigma * (head @ left)) ** 2
    pulls = g_squared > 0
    gap = (top - sigma**2)[pulls]
    g_squared = g_squared[pulls]
    # The bound is convex in λ − max σ², and least between these ends.
    low = 0.0
    high = math.sqrt(g_squared.sum())
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if (g_squared / (middle + gap) ** 2).sum() > 1:
            low = middle
        else:
            high = middle
    return math.sqrt(top + high + head @ head + (g_squared / (high + gap)).sum()) * (1 + _ROUNDING)

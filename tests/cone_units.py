"""Changes of units that keep a cone."""

import numpy as np
from reference import CENTERS


def unit_factors(kind, random):
    """Factors on the members that keep the cone."""
    a, b, c = 10.0 ** random.uniform(-6, 6, 3)
    if kind == "PSD":
        return np.sqrt(np.outer([a, b, c], [a, b, c]))[np.tril_indices(3)]
    tail = {"QR": (a * b) ** 0.5, "@0:POW": a**0.3 * b**0.7, "@0:POW*": a**0.3 * b**0.7}
    return np.array([a, b, tail[kind], tail[kind]]) if kind in tail else np.full(len(CENTERS[kind]), a)

from __future__ import annotations

import math

from formats.errors import InputError
from rcli.choices import BOUNDED, CONE_NAMES, DISTRIBUTIONS
from rcli.counterpart import bounds


def omega(
    cone: str,
    *,
    size: int | None = None,
    directions: int | None = None,
    epsilon: float | None = None,
    omega: float | None = None,
    distribution: str = "normal",
) -> dict[str, float | None]:
    """For an l2 ball: the Ω that meets `epsilon`, or the probability that `omega` gives, by each kind of bound.

    `size` is the order of a matrix, or the number of members of a power cone.
    """
    if cone not in CONE_NAMES or distribution not in DISTRIBUTIONS or distribution == "empirical":
        laws = "normal, bounded, symmetric, any"
        raise InputError(f"Choose the cone from {', '.join(CONE_NAMES)} and the distribution from {laws}.")
    if (epsilon is None) == (omega is None):
        raise InputError("Give either --epsilon or --omega.")
    if (epsilon is not None and not 0 < epsilon < 1) or (omega is not None and not 0 <= omega < 1e12):
        raise InputError("epsilon must be above 0 and below 1, and omega finite and not negative.")
    if any(count is not None and not 1 <= count < 1e15 for count in (size, directions)):
        raise InputError("--size and --directions must be at least 1.")
    if cone == "sdp" and size is None:
        raise InputError("The bounds for sdp depend on the order of the matrix. Give it with --size.")
    alpha_squared, rank = {
        "lp": (1, 1),
        "socp1": (1, 2),
        "sdp": (size or 1, size),
        "exp": (3, None),
        "pow": (size or 3, None),
    }.get(cone, (2, 2))
    risk = bounds.Risk(
        math.sqrt(alpha_squared), rank, directions, bounded=distribution in BOUNDED, any_law=distribution == "any"
    )
    corner = math.sqrt(directions) if risk.bounded and directions else math.inf
    if epsilon is not None:
        paper, chi_square = (bounds.radius_by(bound, risk, epsilon) for bound in (bounds.paper, bounds.chi_square))
        best: float | None = min(bounds.radius(risk, epsilon) or 0, corner)
    else:
        assert omega is not None
        paper, chi_square = (bounds.probability(bound, risk, omega) for bound in (bounds.paper, bounds.chi_square))
        best = bounds.guarantee(risk, math.inf if omega >= corner else omega)[0]
    return {"paper": paper, "best": best, "chi_square": chi_square}

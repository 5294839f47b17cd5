"""`rcli.omega`: from a risk to a radius and back, without a model."""

from __future__ import annotations

import math

from formats.errors import InputError
from rcli.choices import BOUNDED, CONE_NAMES, DISTRIBUTIONS
from rcli.counterpart import bounds

_LARGEST_OMEGA = 1e12
_LARGEST_COUNT = 1e15  # of members or directions, so that a float holds it exactly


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
    _check_options(cone, size, directions, epsilon, omega, distribution)
    alpha, rank = _alpha_and_rank(cone, size)
    risk = bounds.Risk(alpha, rank, directions, bounded=distribution in BOUNDED, any_law=distribution == "any")
    # A ball that reaches the corners of the unit box holds all bounded errors.
    corner = math.sqrt(directions) if risk.bounded and directions else math.inf
    if epsilon is not None:
        return {
            "paper": bounds.radius_by(bounds.paper, risk, epsilon),
            "best": min(bounds.radius(risk, epsilon) or 0, corner),
            "chi_square": bounds.radius_by(bounds.chi_square, risk, epsilon),
        }
    assert omega is not None
    best, _ = bounds.guarantee(risk, math.inf if omega >= corner else omega)
    return {
        "paper": bounds.probability(bounds.paper, risk, omega),
        "best": best,
        "chi_square": bounds.probability(bounds.chi_square, risk, omega),
    }


def _check_options(
    cone: str, size: int | None, directions: int | None, epsilon: float | None, omega: float | None, distribution: str
) -> None:
    if cone not in CONE_NAMES or distribution not in DISTRIBUTIONS or distribution == "empirical":
        laws = "normal, bounded, symmetric, any"
        raise InputError(f"Choose the cone from {', '.join(CONE_NAMES)} and the distribution from {laws}.")
    if (epsilon is None) == (omega is None):
        raise InputError("Give either --epsilon or --omega.")
    bad_epsilon = epsilon is not None and not 0 < epsilon < 1
    bad_omega = omega is not None and not 0 <= omega < _LARGEST_OMEGA
    if bad_epsilon or bad_omega:
        raise InputError("epsilon must be above 0 and below 1, and omega finite and not negative.")
    if any(count is not None and not 1 <= count < _LARGEST_COUNT for count in (size, directions)):
        raise InputError("--size and --directions must be at least 1, and below 1e15.")
    if cone == "sdp" and size is None:
        raise InputError("The bounds for sdp depend on the order of the matrix. Give it with --size.")


def _alpha_and_rank(cone: str, size: int | None) -> tuple[float, int | None]:
    """As in the table of cones in docs/explanation/guarantees.md."""
    if cone == "lp":
        return 1.0, 1
    if cone == "socp1":  # a second-order cone with a certain head
        return 1.0, 2
    if cone == "sdp":
        return math.sqrt(size or 1), size
    if cone == "exp":
        return math.sqrt(3), None
    if cone == "pow":
        return math.sqrt(size or 3), None
    return math.sqrt(2), 2  # any other second-order cone, or a quadratic

"""Bounds on the probability of violation, from the radius ρ of a ball inside the set.

Each is for one end of a constraint, and is None where it doesn't apply. docs/explanation/guarantees.md has the proofs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

_ROUND_UP = 1 + 1e-12  # so that rounding on the way from ρ to Ω can't put the bound above epsilon
_PRECISION = 1e-14  # of the bisection for ρ, relative
_FAR_TAIL = 40  # So many standard deviations out, a normal tail is zero in floating point.
_CACHE_SIZE = 4096

UNCOUNTED = 0  # as `Risk.events`: a polytope has too many faces to count


@dataclass(frozen=True)
class Risk:
    """All that the bounds need to know of a constraint."""

    alpha: float = 1.0
    rank: int | None = 1  # 1 is a linear row
    directions: int | None = None  # N
    ends: int = 1  # 2 for a ranged row
    bounded: bool = False
    sources: tuple[str, ...] = ("exact", "rank", "concentration", "paper", "chi-square")  # those that hold for its form
    events: int = 1  # for a bound that is a sum: the number of its terms, not counting a tail's
    tail: bool = False  # whether the cone's tail moves
    any_law: bool = False  # only the means and covariances are known
    coin_flips: bool = False  # symmetric errors on a linear row, whose set holds a budget set with the box 1

    @property
    def normal(self) -> bool:
        return not self.bounded and not self.any_law


def normal_tail(value: float) -> float:
    """Φ(−value)"""
    return math.erfc(value / math.sqrt(2)) / 2


def paper(risk: Risk, rho: float) -> float | None:
    """The paper's (18): √e·(ρ/α)·exp(−ρ²/2α²)."""
    ratio = rho / risk.alpha
    if ratio > 1 and risk.normal and "paper" in risk.sources:
        return math.sqrt(math.e) * ratio * math.exp(-ratio * ratio / 2)
    return None


def exact(risk: Risk, rho: float) -> float | None:
    """Φ(−ρ), the true rate of a linear row with normal errors."""
    return normal_tail(rho) if risk.rank == 1 and not risk.bounded else None


def rank(risk: Risk, rho: float) -> float | None:
    """The matrix Chernoff bound r·exp(−ρ²/2), for a cone with r eigenvalues."""
    return risk.rank * math.exp(-rho * rho / 2) if risk.rank else None


def concentration(risk: Risk, rho: float) -> float | None:
    """Φ(α − ρ) by Gaussian concentration; for bounded errors, McDiarmid's exp(−(ρ − α)²/2)."""
    excess = rho - risk.alpha
    if excess <= 0:
        return None
    return math.exp(-excess * excess / 2) if risk.bounded else normal_tail(excess)


def chi_square(risk: Risk, rho: float) -> float | None:
    """The paper's (19): P(χ²_N > ρ²), the chance that normal errors leave the ball."""
    if not risk.normal or not risk.directions:
        return None
    from scipy.special import chdtrc

    return float(chdtrc(risk.directions, rho * rho))


def chernoff(risk: Risk, rho: float) -> float:
    """exp(−ρ²/2) for each event. For normal errors, Ehrhard's inequality sharpens that to Φ(−ρ)."""
    if risk.normal and rho > 0:  # At zero no form is in force, and the risk may be above a half.
        return risk.events * normal_tail(rho)
    return risk.events * math.exp(-rho * rho / 2)


def _linear_rows(risk: Risk, rho: float) -> float:
    """A linear row's bound for each event."""
    return chernoff(risk, rho) if risk.bounded else risk.events * normal_tail(rho)


def members(risk: Risk, rho: float) -> float:
    """A linear row's bound for each side of a member, and for the tail that of a cone with a certain head."""
    total = _linear_rows(risk, rho)
    if risk.tail:
        tail = Risk(rank=2, bounded=risk.bounded)
        of_tail = [bound(tail, rho) for bound in (rank, concentration, paper)]
        total += min(value for value in of_tail if value is not None)
    return total


def faces(risk: Risk, rho: float) -> float | None:
    """The chance that the errors leave a polytope: a linear row's bound for each face."""
    if risk.events == UNCOUNTED:
        return None
    return _linear_rows(risk, rho)


def cantelli(risk: Risk, rho: float) -> float | None:
    """1/(1 + ρ²), for a linear row under any law."""
    return 1 / (1 + rho * rho) if risk.rank == 1 else None


def markov(risk: Risk, rho: float) -> float | None:
    """Under any law: α²/ρ² from the square of the loss, and N/ρ² from ‖z‖²."""
    mean_squares = []
    if "concentration" in risk.sources:  # Only the paper's form has a loss, and this source with it.
        mean_squares.append(risk.alpha**2)
    if risk.directions:  # Every form holds on the ball.
        mean_squares.append(risk.directions)
    return min(mean_squares) / (rho * rho) if rho and mean_squares else None


def binomial(risk: Risk, rho: float) -> float:
    """Bertsimas and Sim (2004): (1 − f)·P(B ≥ k) + f·P(B > k), where B counts the heads in N coin flips.

    k is whole, and k + f = (Γ + N)/2 with Γ = ρ√N.
    """
    from scipy.special import bdtrc

    n = risk.directions or 1
    gamma = rho * math.sqrt(n)
    k, f = divmod(min((gamma + n) / 2, n), 1)
    return float((1 - f) * bdtrc(k - 1, n, 0.5) + f * bdtrc(k, n, 0.5))


def sources_of(risk: Risk) -> tuple[str, ...]:
    """The names of the bounds to try."""
    if risk.any_law:
        return ("cantelli", "markov")
    if risk.coin_flips:
        return (*risk.sources, "binomial")
    return risk.sources


Bound = Callable[[Risk, float], float | None]
SOURCES: dict[str, Bound] = {
    "exact": exact,
    "rank": rank,
    "concentration": concentration,
    "paper": paper,
    "chi-square": chi_square,
    "chernoff": chernoff,
    "members": members,
    "faces": faces,
    "cantelli": cantelli,
    "markov": markov,
    "binomial": binomial,
}


def probability(bound: Bound, risk: Risk, rho: float) -> float | None:
    """This bound for all the ends of the constraint together."""
    one_end = bound(risk, rho) if math.isfinite(rho) else None
    return None if one_end is None else min(risk.ends * one_end, 1.0)


def _may_win(name: str, risk: Risk, rho: float, rival: float) -> bool:
    """False where this source is known not to beat `rival`. That often spares loading scipy.special."""
    if risk.rank == 1 and risk.normal and "exact" in risk.sources:
        return name == "exact"  # It is the true rate.
    if name != "chi-square" or math.isinf(rho):
        return True
    if risk.rank == 1 or not risk.directions:  # It never beats `exact`, and it needs N.
        return False
    return _chi_square_floor(risk.directions, rho) < rival


def _chi_square_floor(directions: int, rho: float) -> float:
    """A lower bound on P(χ²_N > ρ²), which is Γ(a, x)/Γ(a) with a = N/2 and x = ρ²/2."""
    a = directions / 2
    x = rho * rho / 2
    if x <= a:  # by Laurent and Massart's bound on the lower tail
        return -math.expm1(-((a - x) ** 2) / (2 * a))
    if a < 1:  # None is known.
        return -math.inf
    return math.exp((a - 1) * math.log(x) - x - math.lgamma(a))  # Γ(a, x) ≥ x^(a − 1)·exp(−x)


@lru_cache(maxsize=_CACHE_SIZE)
def guarantee(risk: Risk, rho: float, paper_only: bool = False) -> tuple[float | None, str | None]:
    """The smallest bound that applies, and its source. An infinite ρ is a set that holds every bounded z."""
    if paper_only:
        value = probability(paper, risk, rho)
        return (None, None) if value is None else (value, "paper")
    if math.isinf(rho):
        return 0.0, "box"
    best = math.inf
    source = None
    for name in sources_of(risk):
        if not _may_win(name, risk, rho, best):
            continue
        value = probability(SOURCES[name], risk, rho)
        if value is not None and value < best:
            best = value
            source = name
    return (None, None) if source is None else (best, source)


def radius_by(bound: Bound, risk: Risk, epsilon: float) -> float | None:
    """The smallest ρ at which this bound meets epsilon. Importing scipy.optimize would double a small job's time."""

    def enough(rho: float) -> bool:
        value = probability(bound, risk, rho)
        return value is not None and value <= epsilon

    low = 0.0
    high = _FAR_TAIL * risk.alpha + 2 * math.sqrt(risk.directions or 0) + _FAR_TAIL  # enough for any exponential bound
    if risk.any_law:  # Its bounds fall only as 1/ρ².
        high /= math.sqrt(epsilon)
    if enough(low):
        return low
    if not enough(high):
        return None
    while high - low > _PRECISION * max(high, 1):
        middle = (low + high) / 2
        if enough(middle):
            high = middle
        else:
            low = middle
    return high * _ROUND_UP


@lru_cache(maxsize=_CACHE_SIZE)
def radius(risk: Risk, epsilon: float, paper_only: bool = False) -> float | None:
    """The smallest ρ at which some bound meets epsilon."""
    if paper_only:
        return radius_by(paper, risk, epsilon)
    best = math.inf
    for name in sources_of(risk):
        if not _may_win(name, risk, best, epsilon):
            continue
        found = radius_by(SOURCES[name], risk, epsilon)
        if found is not None:
            best = min(best, found)
    return best if math.isfinite(best) else None

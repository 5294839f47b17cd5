"""Bounds on the probability of violation, from the radius ρ of a ball inside the set. See docs/guarantees.md."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

_ROUND_UP = 1 + 1e-12  # so that rounding on the way from ρ to Ω can't put the bound above epsilon


@dataclass(frozen=True)
class Risk:
    """All that the bounds need to know of a constraint."""

    alpha: float = 1.0
    rank: int | None = 1  # 1 is a linear row
    directions: int | None = None
    ends: int = 1
    bounded: bool = False
    sources: tuple[str, ...] = ("exact", "rank", "concentration", "paper", "chi-square")  # those that hold for its form
    events: int = 1  # for a bound that is a sum: the number of its terms, not counting a tail's
    tail: bool = False
    any_law: bool = False  # only the means and covariances are known
    coin_flips: bool = False  # symmetric errors on a linear row, whose set holds a budget set with the box 1


def normal_tail(value: float) -> float:
    return math.erfc(value / math.sqrt(2)) / 2


def paper(risk: Risk, rho: float) -> float | None:
    ratio = rho / risk.alpha
    holds = ratio > 1 and not risk.bounded and not risk.any_law and "paper" in risk.sources
    return math.sqrt(math.e) * ratio * math.exp(-ratio * ratio / 2) if holds else None


def exact(risk: Risk, rho: float) -> float | None:
    return normal_tail(rho) if risk.rank == 1 and not risk.bounded else None


def rank(risk: Risk, rho: float) -> float | None:
    return risk.rank * math.exp(-rho * rho / 2) if risk.rank else None


def concentration(risk: Risk, rho: float) -> float | None:
    excess = rho - risk.alpha
    if excess <= 0:
        return None
    return math.exp(-excess * excess / 2) if risk.bounded else normal_tail(excess)


def chi_square(risk: Risk, rho: float) -> float | None:
    if risk.bounded or risk.any_law or not risk.directions:
        return None
    from scipy.special import chdtrc

    return float(chdtrc(risk.directions, rho * rho))


def chernoff(risk: Risk, rho: float) -> float:
    return risk.events * math.exp(-rho * rho / 2)


def members(risk: Risk, rho: float) -> float:
    """One linear event for each side of a member, and the tail as a cone with a certain head."""
    total = chernoff(risk, rho) if risk.bounded else risk.events * normal_tail(rho)
    if risk.tail:
        tail = Risk(rank=2, bounded=risk.bounded)
        total += min(value for bound in (rank, concentration, paper) if (value := bound(tail, rho)) is not None)
    return total


def cantelli(risk: Risk, rho: float) -> float | None:
    return 1 / (1 + rho * rho) if risk.rank == 1 else None


def markov(risk: Risk, rho: float) -> float | None:
    """On the square of the loss for the paper's form; on ‖z‖² for any form, as each holds on the ball."""
    squares = [risk.alpha**2] * ("concentration" in risk.sources) + [risk.directions] * bool(risk.directions)
    return min(filter(None, squares)) / (rho * rho) if rho and squares else None


def binomial(risk: Risk, rho: float) -> float:
    """Bertsimas and Sim (2004), for Γ = ρ√N."""
    from scipy.special import bdtrc

    count = risk.directions or 1
    whole, part = divmod(min((rho * math.sqrt(count) + count) / 2, count), 1)
    return float((1 - part) * bdtrc(whole - 1, count, 0.5) + part * bdtrc(whole, count, 0.5))


def sources_of(risk: Risk) -> tuple[str, ...]:
    return ("cantelli", "markov") if risk.any_law else risk.sources + ("binomial",) * risk.coin_flips


Bound = Callable[[Risk, float], float | None]
SOURCES: dict[str, Bound] = {
    "exact": exact,
    "rank": rank,
    "concentration": concentration,
    "paper": paper,
    "chi-square": chi_square,
    "chernoff": chernoff,
    "members": members,
    "cantelli": cantelli,
    "markov": markov,
    "binomial": binomial,
}


def probability(bound: Bound, risk: Risk, rho: float) -> float | None:
    one_end = bound(risk, rho) if math.isfinite(rho) else None
    return None if one_end is None else min(risk.ends * one_end, 1.0)


def _may_win(name: str, risk: Risk, rho: float, rival: float) -> bool:
    """Spares loading scipy.special where a floor under the chi-square bound shows that it loses."""
    if risk.rank == 1 and "exact" in risk.sources and not risk.bounded and not risk.any_law:
        return name == "exact"  # It is the true rate.
    if name != "chi-square" or math.isinf(rho):
        return True
    if risk.rank == 1 or not risk.directions:  # It never beats `exact`.
        return False
    half = risk.directions / 2
    x = rho * rho / 2
    if x <= half:  # Laurent and Massart's lower tail
        return -math.expm1(-((half - x) ** 2) / (2 * half)) < rival
    return half < 1 or math.exp((half - 1) * math.log(x) - x - math.lgamma(half)) < rival  # its series' last term


@lru_cache(maxsize=4096)
def guarantee(risk: Risk, rho: float, paper_only: bool = False) -> tuple[float | None, str | None]:
    """The smallest bound that applies, and its source. An infinite ρ is a set that holds every bounded z."""
    if paper_only:
        value = probability(paper, risk, rho)
        return value, None if value is None else "paper"
    if math.isinf(rho):
        return 0.0, "box"
    best: tuple[float, str | None] = math.inf, None
    for name in sources_of(risk):
        value = probability(SOURCES[name], risk, rho) if _may_win(name, risk, rho, best[0]) else None
        if value is not None and value < best[0]:
            best = value, name
    return best if best[1] else (None, None)


def radius_by(bound: Bound, risk: Risk, epsilon: float) -> float | None:
    """The smallest ρ at which this bound meets epsilon. Importing scipy.optimize would double a small job's time."""

    def enough(rho: float) -> bool:
        value = probability(bound, risk, rho)
        return value is not None and value <= epsilon

    low = 0.0
    high = 40 * risk.alpha + 2 * math.sqrt(risk.directions or 0) + 40
    if risk.any_law:
        high /= math.sqrt(epsilon)
    if enough(low):
        return low
    if not enough(high):
        return None
    while high - low > 1e-14 * max(high, 1):
        middle = (low + high) / 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high * _ROUND_UP


@lru_cache(maxsize=4096)
def radius(risk: Risk, epsilon: float, paper_only: bool = False) -> float | None:
    """The smallest ρ at which some bound meets epsilon."""
    best = math.inf
    for name in ["paper"] if paper_only else sources_of(risk):
        if paper_only or _may_win(name, risk, best, epsilon):
            found = radius_by(SOURCES[name], risk, epsilon)
            best = best if found is None else min(best, found)
    return best if math.isfinite(best) else None

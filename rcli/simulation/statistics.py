"""Rates, spreads and paired differences, each with its 95 % interval."""

from __future__ import annotations

import numpy as np
from scipy.special import bdtr

from formats.arrays import Floats, Texts
from rcli.model.rates import INTERVAL_CONFIDENCE, interval, mean_interval
from rcli.recourse.reoptimize import Status
from rcli.runtime.report_types import Span
from rcli.runtime.simulation_types import Difference, PlayedPlan, Shortfall
from rcli.simulation.tally import Tally

_QUANTILES = {"median": 0.5, "p05": 0.05, "p95": 0.95}
_MOST_SHORTFALLS = 100


def played_plan(status: str, tally: Tally, sense: float, places: Texts) -> PlayedPlan:
    counts = np.bincount(tally.status, minlength=len(Status)).tolist()
    judged = len(tally.status) - counts[Status.UNSOLVED]
    values = np.sort(tally.objective[tally.status == Status.MET])

    def quantile(name: str) -> float | None:
        return float(np.quantile(values, _QUANTILES[name])) if len(values) else None

    return {
        "status": status,
        "samples": judged,
        "unsolved": counts[Status.UNSOLVED],
        "unbounded": counts[Status.UNBOUNDED],
        "failure_rate": counts[Status.SHORT] / judged if judged else None,
        "interval": interval([counts[Status.SHORT]], judged)[0].tolist() if judged else None,
        "mean": float(values.mean()) if len(values) else None,
        "median": quantile("median"),
        "p05": quantile("p05"),
        "p95": quantile("p95"),
        "worst": float(values[-1 if sense > 0 else 0]) if len(values) else None,
        "intervals": {"mean": mean_interval(values)}
        | {name: _quantile_interval(values, share) for name, share in _QUANTILES.items()},
        "percentiles": np.percentile(values, np.arange(101)).tolist() if len(values) else [],
        "shortfalls": _shortfalls(tally, judged, places),
    }


def _quantile_interval(ordered: Floats, share: float) -> Span:
    """Between two of the values, as the number below a quantile is binomial. None if the values are too few."""
    tail = (1 - INTERVAL_CONFIDENCE) / 2
    at_most = bdtr(np.arange(len(ordered)), len(ordered), share)  # the chance that k or fewer lie below it
    # ordered[k] lies above the quantile with chance at_most[k]. Each end may miss with chance `tail`.
    low = np.count_nonzero(at_most <= tail) - 1
    high = np.count_nonzero(at_most < 1 - tail)
    return [float(ordered[low]), float(ordered[high])] if low >= 0 and high < len(ordered) else None


def _shortfalls(tally: Tally, judged: int, places: Texts) -> list[Shortfall]:
    order = np.argsort(-tally.short_count, kind="stable")[:_MOST_SHORTFALLS]
    return [
        {
            "name": places[tally.place[k]].decode(),
            "rate": float(tally.short_count[k] / judged),
            "interval": interval([int(tally.short_count[k])], judged)[0].tolist(),
            "mean": float(tally.short_total[k] / tally.short_count[k]),
        }
        for k in order
    ]


def difference(tally: Tally, nominal: Tally) -> Difference:
    """Sample by sample, so that what the two have in common cancels."""
    meets = tally.status == Status.MET
    nominal_meets = nominal.status == Status.MET
    gaps = (tally.objective - nominal.objective)[meets & nominal_meets]
    return {
        "samples": len(gaps),
        "mean": float(gaps.mean()) if len(gaps) else None,
        "interval": mean_interval(gaps),
        "fails_alone": int(((tally.status == Status.SHORT) & nominal_meets).sum()),
        "nominal_fails_alone": int(((nominal.status == Status.SHORT) & meets).sum()),
    }

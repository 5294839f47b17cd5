"""Warn when {stage} finds dates of different precision, such as months in one place and days in another."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from formats.errors import located
from rcli.resolve.selection import Selections
from rcli.resolve.stages.ambiguous import cure_for_shorter
from rcli.resolve.stages.timeline import StagedPattern, deciding_patterns
from rcli.sidecar.calendars import Dates
from rcli.sidecar.dates_in_names import PERIODS, Moment, moments_of, shorter_dates
from rcli.sidecar.spec import Adjustable, Sidecar


class _Dates(NamedTuple):
    """The dates of one precision that a pattern finds."""

    pattern: StagedPattern
    period: str
    moments: dict[str, Moment]  # by label


def mixed_precision(sidecar: Sidecar, selections: Selections) -> Iterator[str]:
    """The first doubt only, since one wrong pattern raises several."""
    if not isinstance(sidecar.calendar, Dates):
        return
    found = []
    for pattern in deciding_patterns(sidecar, selections.selector, selections.parameters):
        moments = moments_of(pattern.names.bindings(pattern.node).labels)
        for period in {moment.period for moment in moments.values()}:
            own = {label: moment for label, moment in moments.items() if moment.period == period}
            found.append(_Dates(pattern, period, own))
    found.sort(key=lambda dates: PERIODS.index(dates.period))
    for coarse, fine in combinations(found, 2):
        if coarse.period == fine.period or _decided_beforehand(coarse, fine):
            continue
        inside = [label for label, moment in fine.moments.items() if not moment.starts(coarse.period)]
        if inside:
            node = fine.pattern.node
            yield located(_message(coarse, fine, inside[0]), node.path, node.line)
            return


def _decided_beforehand(coarse: _Dates, fine: _Dates) -> bool:
    """A day's commitment with `lag: 1` sees the hours before that day, just as it should."""
    item = coarse.pattern.item
    return isinstance(item, Adjustable) and item.lag == 1 and coarse.pattern.node is not fine.pattern.node


def _message(coarse: _Dates, fine: _Dates, label: str) -> str:
    shorter = shorter_dates(label).get(coarse.period)
    cure = cure_for_shorter(fine.pattern, label, shorter) if shorter else None
    return (
        f"'{fine.pattern.node.text()}' finds the {fine.period} {label}, but '{coarse.pattern.node.text()}' finds the "
        f"{coarse.period} {next(iter(coarse.moments))}. A date stands for the start of its period, and `lag` counts "
        f"dates of both kinds, so decisions may see the future. {cure or 'Make {stage} match alike in both.'} "
        "If both kinds are meant, list them under `stages`, in the order in which they become known."
    )

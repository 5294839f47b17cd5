"""Warn of a pattern whose {stage} could stand for more than one part of a name."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice

from formats.errors import located
from formats.names import decoded
from rcli.resolve.select import Bindings
from rcli.resolve.selection import Selections
from rcli.resolve.stages.timeline import StagedPattern, deciding_patterns
from rcli.sidecar.calendars import NUMBERS, Dates, Labels
from rcli.sidecar.dates_in_names import PERIODS, Moment, moments_of, shorter_dates
from rcli.sidecar.names import STAGE, Regex, as_pattern
from rcli.sidecar.spec import Sidecar

_SPELL_OUT = (
    "Spell out what stands beside it in place of a wildcard, or use a regex, as in {regex: 'x_[0-9]+_{stage}_[0-9]+'}."
)
# For a field of a date: the period that it divides, and the last value that it reaches in each of those.
_CYCLES = {"day": ("month", 28), "hour": ("day", 23), "minute": ("hour", 59), "second": ("minute", 59)}
_FIRST_WORKING_HOUR = 6  # A run of hours from here on is a shift, and no list of products.


def ambiguous_stages(sidecar: Sidecar, selections: Selections) -> Iterator[str]:
    first_doubt: dict[Bindings, list[tuple[str, str, str]]] = {}  # Many items may repeat a pattern.
    for pattern in deciding_patterns(sidecar, selections.selector, selections.parameters):
        bindings = pattern.names.bindings(pattern.node)
        if bindings not in first_doubt:
            first_doubt[bindings] = list(islice(_second_readings(pattern), 1))
        for name, label, other in first_doubt[bindings]:
            node = pattern.node
            doubt = f"In '{name}', the {{stage}} of '{node.text()}' could be {label} or {other},"
            sentences = [doubt, f"and is taken as {label}.", _SPELL_OUT, cure_for_shorter(pattern, label, other)]
            yield located(" ".join(filter(None, sentences)), node.path, node.line)


def cure_for_shorter(pattern: StagedPattern, label: str, shorter: str) -> str | None:
    """How to make {stage} end sooner, where wildcards for the rest of a date do that."""
    node = as_pattern(pattern.node)
    rest = label.removeprefix(shorter)
    has_room = "*" in node.text().partition(STAGE)[2]
    if isinstance(node, Regex) or not isinstance(node.calendar, Dates) or rest == label or not has_room:
        return None
    return f"For {shorter}, write '{node.text().replace(STAGE, STAGE + re.sub('[0-9]+', '*', rest))}'."


def _second_readings(pattern: StagedPattern) -> Iterator[tuple[str, str, str]]:
    """Each name in which {stage} could be something else, with the label that is taken and another."""
    node = as_pattern(pattern.node)
    before, _, after = node.text().partition(STAGE)
    may_start_elsewhere = isinstance(node, Regex) or "*" in before
    may_end_elsewhere = isinstance(node, Regex) or "*" in after
    # One end of a whole number fixes the other. That isn't so for labels and dates, whose length varies.
    if may_start_elsewhere and (may_end_elsewhere or node.calendar is not NUMBERS):
        yield from _other_starts(pattern)
    if may_end_elsewhere and isinstance(node.calendar, Dates):
        yield from _shorter_dates(pattern)
    if may_end_elsewhere and isinstance(node.calendar, Labels):
        yield from _shorter_labels(pattern, node.calendar)


def _bound(pattern: StagedPattern) -> Iterator[tuple[str, str, int]]:
    """Each name, with its label and where that starts."""
    bindings = pattern.names.bindings(pattern.node)
    return zip(decoded(pattern.names.names[bindings.found]), bindings.labels, bindings.starts, strict=True)


def _other_starts(pattern: StagedPattern) -> Iterator[tuple[str, str, str]]:
    node = as_pattern(pattern.node)

    @cache
    def starting_outside(start: int, end: int) -> re.Pattern[str]:
        elsewhere = "".join(rf"(?<!\A(?s:.){{{k}}})" for k in range(start, end))
        return node.compiled(f"{elsewhere}(?:{node.label_regex()})")

    for name, label, start in _bound(pattern):
        match = starting_outside(start, start + len(label)).fullmatch(name)
        if match and match["stage"] not in (None, label):
            yield name, label, match["stage"]


def _also_fits(pattern: StagedPattern, name: str, start: int, label: str) -> bool:
    """Whether the pattern matches the name with this label in this place."""
    node = as_pattern(pattern.node)
    in_place = rf"(?<=\A(?s:.){{{start}}})(?:{node.label_regex()})(?<=\A(?s:.){{{start + len(label)}}})"
    match = node.compiled(in_place).fullmatch(name)
    return bool(match and match["stage"])


def _shorter_labels(pattern: StagedPattern, calendar: Labels) -> Iterator[tuple[str, str, str]]:
    """`peak_late` starts with `peak`, which is a doubt only if `_late` follows other labels too."""
    listed = set(calendar.labels)
    starts_with = {label: [label[:k] for k in range(1, len(label)) if label[:k] in listed] for label in listed}
    if not any(starts_with.values()):
        return
    surroundings = {(name[:start], name[start + len(label) :]) for name, label, start in _bound(pattern)}
    for name, label, start in _bound(pattern):
        for shorter in starts_with[label]:
            is_usual = (name[:start], name[start + len(shorter) :]) in surroundings
            if is_usual and _also_fits(pattern, name, start, shorter):
                yield name, label, shorter


def _shorter_dates(pattern: StagedPattern) -> Iterator[tuple[str, str, str]]:
    """Every day starts with a month, which is a doubt only if the days count like products or sites."""
    moments = moments_of(pattern.names.bindings(pattern.node).labels)
    for field, (period, _) in _CYCLES.items():
        with_field = {label: each for label, each in moments.items() if each.is_as_fine_as(field)}
        if not _counts_like_an_index(list(with_field.values()), field):
            continue
        name, label, start = next(each for each in _bound(pattern) if each[1] in with_field)
        shorter = shorter_dates(label).get(period)
        if shorter and _also_fits(pattern, name, start, shorter):
            yield name, label, shorter


def _counts_like_an_index(moments: list[Moment], field: str) -> bool:
    """Whether the field runs through a few numbers in a row and then starts again, far from the end of its cycle."""
    values = sorted({getattr(moment.local, field) for moment in moments})
    if len(values) < 2 or (field == "hour" and values[0] >= _FIRST_WORKING_HOUR):
        return False
    fields = ["year", "month", *PERIODS[PERIODS.index("day") : PERIODS.index(field) + 1]]
    periods = {tuple(getattr(moment.local, each) for each in fields) for moment in moments}
    in_a_row = values[-1] - values[0] == len(values) - 1
    return in_a_row and len(periods) > len(values) and values[-1] < _CYCLES[field][1]

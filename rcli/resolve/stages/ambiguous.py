"""Warn of a pattern whose {stage} could stand for more than one part of a name."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

from formats.errors import located
from formats.names import decoded
from rcli.resolve.select import Names
from rcli.resolve.selection import Selections
from rcli.resolve.stages.timeline import staged_patterns
from rcli.sidecar.names import STAGE, Pattern, Regex, as_pattern
from rcli.sidecar.spec import Sidecar


def ambiguous_stages(sidecar: Sidecar, selections: Selections) -> Iterator[str]:
    if not sidecar.adjustable:  # Then {stage} only selects.
        return
    for names, node in staged_patterns(sidecar, selections.selector, selections.parameters):
        for name, label, other in _second_readings(names, as_pattern(node)):
            message = (
                f"In '{name}', the {{stage}} of '{node.text()}' could be {label} or {other}, and is taken as {label}. "
                "Spell out what stands beside it in place of a wildcard, or use a regex, as in "
                "{regex: 'x_[0-9]+_{stage}_[0-9]+'}."
            )
            yield located(message, node.path, node.line)
            break


def _second_readings(names: Names, pattern: Pattern) -> Iterator[tuple[str, str, str]]:
    """Each name in which {stage} could be something else, with the label that is taken and another."""

    @cache
    def starting_outside(start: int, end: int) -> re.Pattern[str]:
        elsewhere = "".join(rf"(?<!\A(?s:.){{{k}}})" for k in range(start, end))
        return pattern.compiled(f"{elsewhere}(?:{pattern.label_regex()})")

    if not isinstance(pattern, Regex) and not all("*" in side for side in pattern.text().split(STAGE)):
        return  # One end of the name pins it down.
    bindings = names.bindings(pattern)
    for name, label, start in zip(decoded(names.names[bindings.found]), bindings.labels, bindings.starts, strict=True):
        match = starting_outside(start, start + len(label)).fullmatch(name)
        if match and match["stage"] not in (None, label):
            yield name, label, match["stage"]

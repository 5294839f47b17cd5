"""Items for the columns of a history."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from formats.arrays import Indices, mask
from formats.cones import Kind
from formats.names import decoded
from formats.problem import Problem
from formats.tables.table import DataTable
from rcli.model.learned import DEFAULT_CONFIDENCE
from rcli.model.rates import highest_rate
from rcli.proposal.balances import adjustable_offers
from rcli.proposal.headings import Match, mean_and_spread
from rcli.proposal.offer import Offer, counted
from rcli.proposal.patterns import Patterns
from rcli.proposal.periods import Balance
from rcli.proposal.text import quoted

_USUAL_EPSILON = 0.05
_LARGEST_EPSILON = 0.99  # A sidecar's must be below 1.
_MOST_PATTERNS = 50  # Past this, an item lists the names themselves.
_MOST_LISTED = 4  # headings in a note
_MEANINGS = {
    "objective": "the objective's coefficients",
    "constraints": "numbers of constraints",
    "upper_bounds": "upper bounds",
    "lower_bounds": "lower bounds",
}
_NEEDS_RULES = Offer("These are equalities. List the variables that react to their errors under `adjustable:`.")


def usable_epsilon(table: DataTable, columns: Indices) -> float:
    """5 %, or the smallest whole percentage that half of the complete rows can show if none of them fails."""
    complete = ~np.isnan(table.values[:, columns]).any(axis=1)
    held_back = int(complete.sum()) // 2
    smallest = math.ceil(100 * highest_rate(0, held_back, 1 - DEFAULT_CONFIDENCE)) / 100
    return min(max(_USUAL_EPSILON, smallest), _LARGEST_EPSILON)


def offers(
    problem: Problem, table: DataTable, matches: list[Match], path: str, balances: list[Balance]
) -> Iterator[Offer]:
    """An item for each match, with decision rules where it selects equalities. The sidecar calls the file `path`."""
    used = table.skippable.union(*(match.columns.tolist() for match in matches))
    left = [heading for k, heading in enumerate(table.headings or []) if k not in used]
    if left:
        listed = ", ".join(left[:_MOST_LISTED])
        yield Offer(f"Left out, {counted(len(left), 'column')} ({listed}): no name in the model fits.")
    for match in matches:
        selection = _selection(problem, match)
        if match.key == "constraints" and (problem.constraints.kind[match.selected] == Kind.EQ).any():
            same = [balance for balance in balances if np.array_equal(balance.rows, np.sort(match.selected))]
            if same:
                selection = [same[0].pattern]
                yield from adjustable_offers(same, proposed=True)
            else:
                yield _NEEDS_RULES
        note = f"{counted(len(match.columns), 'column')}: they seem to be {_MEANINGS[match.key]}."
        yield Offer(note, {match.key: selection, "history": _source(table, match, path)}, proposed=True)


def _selection(problem: Problem, match: Match) -> str | list[str]:
    """The value of the key that selects the match's constraints, bounds or objective."""
    if match.key == "objective":
        return "true"
    names = problem.constraints.names if match.key == "constraints" else problem.variables.names
    patterns = Patterns(names).exactly(mask(match.selected, len(names)), _MOST_PATTERNS)
    return patterns or decoded(names[match.selected])


def _source(table: DataTable, match: Match, path: str) -> str:
    """The value of `history`, as YAML."""
    options = []
    if match.template != "{}":
        options.append(f"names: {quoted(match.template)}")
    if _holds_errors(table, match):
        options.append("holds: errors")
    if not options:
        return quoted(path)
    return f"{{file: {quoted(path)}, {', '.join(options)}}}"


def _holds_errors(table: DataTable, match: Match) -> bool:
    """Whether all means are within a standard deviation of zero, and most are further from the model's numbers."""
    mean, spread = mean_and_spread(table, match.columns)
    about_zero = (np.abs(mean) <= spread).all()
    far_from_model = np.median(np.abs(mean - match.numbers) - spread) > 0
    return bool(about_zero and far_from_model)

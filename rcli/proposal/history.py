"""Items for the columns of a history."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

from formats.arrays import Indices, mask
from formats.cones import Kind
from formats.names import decoded
from formats.problem import Problem
from formats.tables.table import DataTable
from formats.tables.weights import unused_weights
from rcli.model.learned import DEFAULT_CONFIDENCE
from rcli.model.rates import highest_rate
from rcli.proposal.balances import adjustable_offers
from rcli.proposal.headings import Match, mean_and_spread, recognise, scale_of
from rcli.proposal.offer import Offer, counted
from rcli.proposal.patterns import Patterns
from rcli.proposal.periods import Balance
from rcli.proposal.text import quoted
from rcli.resolve.scales import FACTORS
from rcli.resolve.tables import weight_columns
from rcli.sidecar.sources import Sources
from rcli.sidecar.table_source import TableSource
from rcli.sidecar.tables import read_history

LARGEST_USEFUL_EPSILON = 0.25  # A history that can show no less has about twenty rows at most: scenarios.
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


def read_for(problem: Problem, source: TableSource) -> DataTable:
    """The history, with any `names` and `scale` that the user gave applied."""

    def named(text: str) -> str:
        return source.names.replace("{}", text)

    def recognise_named(texts: list[str]) -> set[str]:
        found = recognise(problem, list(map(named, texts)))
        return {text for text in texts if named(text) in found}

    with Sources() as sources:
        table = read_history(source, sources, recognise_named)
    headings = table.headings and list(map(named, table.headings))
    return replace(table, headings=headings, values=table.values * source.scale)


def usable_epsilon(table: DataTable, columns: Indices) -> float:
    complete = ~np.isnan(table.values[:, columns]).any(axis=1)
    return epsilon_for_rows(int(complete.sum()))


def epsilon_for_rows(count: int) -> float:
    """5 %, or the smallest whole percentage that half of the rows can show if none of them fails."""
    held_back = count // 2
    smallest = math.ceil(100 * highest_rate(0, held_back, 1 - DEFAULT_CONFIDENCE)) / 100
    return min(max(_USUAL_EPSILON, smallest), _LARGEST_EPSILON)


def offers(
    problem: Problem, table: DataTable, matches: list[Match], source: TableSource, balances: list[Balance]
) -> Iterator[Offer]:
    """An item for each match, with decision rules where it selects equalities. `source` is as the sidecar names it."""
    for warning in table.warnings:
        yield Offer(f"Check: {warning}")
    if table.summaries:
        listed = ", ".join(table.summaries[:_MOST_LISTED])
        yield Offer(f"Left out, {counted(len(table.summaries), 'row')} ({listed}): a summary is no observation.")
    used = table.skippable.union(*(match.columns.tolist() for match in matches))
    weights = weight_columns(table, used)
    for heading in weights.values():
        yield Offer(f"Check: {unused_weights(heading)}")
    left = [heading for k, heading in enumerate(table.headings or []) if k not in used and k not in weights]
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
        factor = scale_of(table, match)
        if factor != 1 and source.scale == 1:
            note += f" The history seems {FACTORS[factor]}, which `scale` makes up for."
        yield Offer(note, {match.key: selection, "history": _source(table, match, source, factor)}, proposed=True)


def _selection(problem: Problem, match: Match) -> str | list[str]:
    """The value of the key that selects the match's constraints, bounds or objective."""
    if match.key == "objective":
        return "true"
    names = problem.constraints.names if match.key == "constraints" else problem.variables.names
    patterns = Patterns(names).exactly(mask(match.selected, len(names)), _MOST_PATTERNS)
    return patterns or decoded(names[match.selected])


def _source(table: DataTable, match: Match, source: TableSource, factor: float) -> str:
    """The value of `history`, as YAML. It keeps the keys that the user gave."""
    texts = {"dataset": source.dataset, **asdict(source.dialect)}
    options = [f"{key}: {quoted(text)}" for key, text in texts.items() if text is not None]
    if source.header is not None:
        options.append(f"header: {str(source.header).lower()}")
    if source.labels:
        options.append(f"labels: [{', '.join(map(quoted, source.labels))}]")
    if source.weights:
        options.append(f"weights: {quoted(source.weights)}")
    if source.layout or table.layout != "wide":
        options.append(f"layout: {table.layout}")
    template = match.template.replace("{}", source.names)
    if template != "{}":
        options.append(f"names: {quoted(template)}")
    if source.scale * factor != 1:
        options.append(f"scale: {source.scale * factor:.15g}")
    if source.holds == "errors" or (factor == 1 and _holds_errors(table, match)):
        options.append("holds: errors")
    if not options:
        return quoted(source.path)
    return f"{{file: {quoted(source.path)}, {', '.join(options)}}}"


def _holds_errors(table: DataTable, match: Match) -> bool:
    """Whether all means are within a standard deviation of zero, and most are further from the model's numbers."""
    mean, spread = mean_and_spread(table, match.columns)
    about_zero = (np.abs(mean) <= spread).all()
    far_from_model = np.median(np.abs(mean - match.numbers) - spread) > 0
    return bool(about_zero and far_from_model)

"""`inspect` as text: names one by one while they are few, and by family when they are many."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from rcli.api.formula import formula
from rcli.cli.decisions import who_sees
from rcli.cli.layout import number, plural, some, table
from rcli.cli.summaries import assumptions, distributions, selected
from rcli.runtime.report_types import InspectReport
from rcli.runtime.reports import AnyReport

# What is listed without --all.
_MOST_ROWS = 20
_MOST_TERMS = 12
_MOST_NAMES = 8
_MORE = "; --all lists them"
_PART_NOUNS = {
    "coefficients": ("coefficient", "coefficients"),
    "constant": ("constant", "constants"),
    "factor": ("factor entry", "factor entries"),
}


def inspected(report: InspectReport, everything: bool) -> Iterator[str]:
    """The summary of `inspect`: what a sidecar or --show selects, or else all that can be named."""
    objective = report["objective"]
    constraints = report["constraints"]
    sizes = f"{plural(len(report['variables']), 'variable')}, {plural(len(constraints), 'constraint')}"
    yield f"{report['class']} in {report['format'].upper()}: {sizes}."
    terms = plural(objective["nonzeros"], "linear term")
    if objective["quadratic"]:
        terms += " and a quadratic part"
    yield f"Objective: {objective['sense']}imise {terms}. Select it with `objective: true`."
    if "selection" in report:
        yield from _selection(report, everything)
    if report["shown"]:
        yield from _formulas(report["shown"], everything)
    if "selection" in report or report["shown"]:
        return
    yield from _listing("Constraint", constraints, ["kind", "size", "nonzeros"], everything)
    if not all(row["selectable"] for row in constraints):
        yield "Free rows can't be selected, and equalities only with `adjustable`."
    yield from _listing("Variable", report["variables"], ["type", "lower", "upper"], everything)


def _listing(title: str, rows: Sequence[AnyReport], columns: list[str], everything: bool) -> Iterator[str]:
    """A table of the rows if they are few, or else of their families by the first of `columns`."""
    yield ""
    if everything or len(rows) <= _MOST_ROWS:
        body = [[_cell(row[key]) for key in ["name", *columns]] for row in rows]
        yield from table([[title, *columns], *body])
    else:
        header = [title, columns[0], "count", "members"]
        yield from table([header, *_families(rows, columns[0])], _MOST_ROWS, _MORE)


def _cell(value: str | float | None) -> str:
    return value if isinstance(value, str) else number(value, 6)


def _families(rows: Sequence[AnyReport], key: str) -> list[list[str]]:
    """Rows of one kind whose names start alike, as a pattern with its count and its first and last member."""
    families: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        stem = re.split(r"[\d\[(]", row["name"], maxsplit=1)[0] or row["name"][0]
        families.setdefault((stem, row[key]), []).append(row["name"])
    largest_first = sorted(families.items(), key=lambda family: -len(family[1]))
    body = []
    for (stem, kind), names in largest_first:
        if len(names) == 1:
            body.append([names[0], kind, "1", ""])
        else:
            body.append([f"{stem}*", kind, number(len(names)), f"{names[0]} ... {names[-1]}"])
    return body


def _formulas(records: Sequence[AnyReport], everything: bool) -> Iterator[str]:
    listed = records if everything else records[:_MOST_ROWS]
    most = None if everything else _MOST_TERMS
    lines = [line for record in listed for line in formula(record, most)]
    yield ""
    yield from lines
    if len(listed) < len(records):
        yield f"... and {len(records) - len(listed):,} more{_MORE}"
    elif lines != [line for record in listed for line in record["formula"]]:
        yield "Long formulas are cut; --all shows them whole."


def _selection(report: InspectReport, everything: bool) -> Iterator[str]:
    """What a sidecar protects, how, and what it leaves out."""
    yield from selected(report["selection"])
    counts = [plural(count, *_PART_NOUNS[part]) for part, count in report["numbers"].items() if count]
    if counts:
        yield f"Numbers that move: {', '.join(counts)}."
    yield from distributions(report["uncertain"], report)
    yield from assumptions(report)
    if report["reductions"]:
        yield f"Reductions, in order: {', '.join(report['reductions'])}."
    if "sees" in report:
        yield from who_sees(report["sees"], everything)
    if report["uncertain"]:
        columns = ["cone", "directions", "norm", "omega", "gamma", "method", "bound"]
        yield from _listing("Protected", report["uncertain"], columns, everything)
    most = None if everything else _MOST_NAMES
    yield ""
    yield from _unprotected(report, most)
    if report["substitutions"]:
        yield ""
        rows = [list(row.values()) for row in report["substitutions"]]
        yield from table([["In", "the variable", "is replaced from"], *rows], most, _MORE)


def _unprotected(report: InspectReport, most: int | None) -> Iterator[str]:
    chosen = {row["name"] for row in report["uncertain"]}.union(report["certain"])
    unselected = [row["name"] for row in report["constraints"] if row["selectable"] and row["name"] not in chosen]
    if unselected:
        yield f"Not selected: {some(unselected, most)}"
    if report["certain"]:
        yield f"Without uncertain data: {some(report['certain'], most)}"
    if report["equalities"]:
        yield f"Equalities passed over: {some(report['equalities'], most)}"

"""`inspect` as text: names one by one while they are few, and by family when they are many."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rcli.api.formula import formula
from rcli.cli.decisions import who_sees
from rcli.cli.layout import number, plural, some, table
from rcli.cli.summaries import assumptions, distributions, selected
from rcli.runtime.reports import Report

_MOST = 20
_MORE = "; --all lists them"


def _families(rows: list[Report], key: str) -> list[list[str]]:
    """Rows of one kind whose names start alike, as a pattern with its count and its first and last member."""
    families: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        stem = re.split(r"[\d\[(]", row["name"], maxsplit=1)[0] or row["name"][0]
        families.setdefault((stem, row[key]), []).append(row["name"])
    return [
        [names[0], kind, "1", ""]
        if len(names) == 1
        else [f"{stem}*", kind, number(len(names)), f"{names[0]} ... {names[-1]}"]
        for (stem, kind), names in sorted(families.items(), key=lambda family: -len(family[1]))
    ]


def _listing(title: str, rows: list[Report], columns: list[str], everything: bool) -> Iterator[str]:
    yield ""
    if everything or len(rows) <= _MOST:
        cells = (
            [row[key] if isinstance(row[key], str) else number(row[key], 6) for key in ["name", *columns]]
            for row in rows
        )
        yield from table([[title, *columns], *cells])
    else:
        yield from table([[title, columns[0], "count", "members"], *_families(rows, columns[0])], _MOST, _MORE)


def inspected(report: Report, everything: bool) -> Iterator[str]:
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


def _formulas(records: list[Report], everything: bool) -> Iterator[str]:
    listed = records if everything else records[:_MOST]
    lines = [line for record in listed for line in formula(record, None if everything else 12)]
    yield ""
    yield from lines
    if len(listed) < len(records):
        yield f"... and {len(records) - len(listed):,} more{_MORE}"
    elif lines != [line for record in listed for line in record["formula"]]:
        yield "Long formulas are cut; --all shows them whole."


def _selection(report: Report, everything: bool) -> Iterator[str]:
    most = None if everything else 8
    yield from selected(report["selection"])
    parts = {
        "coefficients": ("coefficient", ""),
        "constant": ("constant", ""),
        "factor": ("factor entry", "factor entries"),
    }
    if counts := [plural(count, *parts[part]) for part, count in report["numbers"].items() if count]:
        yield f"Numbers that move: {', '.join(counts)}."
    yield from distributions(report["uncertain"])
    yield from assumptions(report)
    if "sees" in report:
        yield from who_sees(report["sees"], everything)
    if report["uncertain"]:
        yield from _listing(
            "Protected",
            report["uncertain"],
            ["cone", "directions", "norm", "omega", "gamma", "method", "bound"],
            everything,
        )
    chosen = {row["name"] for row in report["uncertain"]}.union(report["certain"])
    left = [row["name"] for row in report["constraints"] if row["selectable"] and row["name"] not in chosen]
    lists = {
        "Not selected": left,
        "Without uncertain data": report["certain"],
        "Equalities passed over": report["equalities"],
    }
    yield ""
    yield from (f"{title}: {some(names, most)}" for title, names in lists.items() if names)
    if report["substitutions"]:
        yield ""
        rows = [list(row.values()) for row in report["substitutions"]]
        yield from table([["In", "the variable", "is replaced from"], *rows], most, _MORE)

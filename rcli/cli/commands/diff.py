"""`rcli diff`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import click

import rcli
from rcli.cli import options
from rcli.cli.layout import plural
from rcli.cli.options import FILE
from rcli.cli.reporting import print_report
from rcli.cli.terminal import working
from rcli.runtime.report_types import DiffReport

_MOST_GROUPS = 20


@click.command()
@click.argument("a", type=FILE)
@click.argument("b", type=FILE)
@options.from_format
@options.match
@options.as_json
def diff(json: bool, **given: Any) -> None:
    """Show which numbers differ between two exports of a model.

    It exits 0 whether or not any do, and 2 if the two can't be matched.

    \b
    Examples:
      rcli diff gas30.lp gas35.lp
      rcli diff year_2024.mps year_2025.mps --match position
    """
    with working():
        report = rcli.diff(**given)
    print_report(report, _summary, json)


def _summary(report: DiffReport) -> Iterator[str]:
    from rcli.proposal.differences import described

    count = report["numbers"]
    if count:
        yield f"{plural(count, 'number differs', 'numbers differ')}."
    else:
        yield "The models are the same" + (", but for rounding." if report["rounded"] else ".")
    for group in report["groups"][:_MOST_GROUPS]:
        example = group["example"]
        yield described(group["pattern"], group["kind"], group["count"], group["relative_change"], group["from_zero"])
        yield f"  {example['label']}  {example['old']:.15g} -> {example['new']:.15g}"
    if rest := report["groups"][_MOST_GROUPS:]:
        numbers = plural(sum(group["count"] for group in rest), "number")
        yield f"... and {numbers} in {plural(len(rest), 'more group')}, which --json lists."
    if report["rounded"]:
        yield f"{plural(report['rounded'], 'number differs', 'numbers differ')} only in the last printed digit."

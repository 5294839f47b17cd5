"""`rcli convert`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from rcli.cli import options
from rcli.cli.reporting import print_report, reserve_stdout
from rcli.cli.terminal import is_stdout, working


@click.command()
@options.problem
@options.output
@options.to
@options.as_json
def convert(problem: str, output: str, json: bool, **given: Any) -> None:
    """Translate between MPS, LP, CBF and SDPA.

    What the other format can't hold is refused, never dropped.

    \b
    Examples:
      rcli convert model.mps -o model.cbf
      rcli convert model.cbf --to mps-mosek -o model.mps.gz
    """
    reserve_stdout(json, output)
    with working(not is_stdout(output)):
        report = rcli.convert(problem, output, **given)
    print_report(report, lambda _: [], json)

"""`rcli robustify`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from formats.files import check_outputs, write_bytes
from formats.json_text import as_json
from rcli.cli import options, recourse, summaries
from rcli.cli.options import FILE
from rcli.cli.reporting import print_report, reserve_stdout
from rcli.cli.terminal import is_stdout, solving, working


@click.command()
@options.problem
@options.sidecar
@options.output
@options.to
@click.option("--report", type=FILE, help="Also write the JSON report to this file.")
@options.overrides()
@options.solver
@options.as_json
def robustify(
    problem: str, sidecar: str, output: str, to: str | None, report: str | None, json: bool, **given: Any
) -> None:
    """Write the robust counterpart, for any solver to read.

    The summary goes to standard error. Only --refine, --calibrate and a free recourse over a set use a solver.

    \b
    Examples:
      rcli robustify model.cbf unc.yaml -o robust.cbf
      rcli robustify model.mps unc.yaml --norm budget --epsilon 1e-4 -o robust.mps.gz
      xzcat model.mps.xz | rcli robustify - unc.yaml --report report.json > robust.mps
    """
    reserve_stdout(json, output, report)
    check_outputs([output, report], [problem, sidecar])
    with solving() if given["refine"] or given["calibrate"] else working():
        counterpart = rcli.robustify(problem, sidecar, **given)
    with working(not is_stdout(output)):
        counterpart.write(output, to)
        content = counterpart.report(constraints=bool(report or json))
        if report:
            write_bytes(report, [as_json(content)])
    summary = recourse.counterpart if "recourse" in content else summaries.counterpart
    print_report(content, summary, json, err=True)

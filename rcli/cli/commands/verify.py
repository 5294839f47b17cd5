"""`rcli verify`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from rcli.cli import options, recourse, verdict
from rcli.cli.boundary import Exit, exit_for
from rcli.cli.options import FILE, NUMBER
from rcli.cli.reporting import print_report
from rcli.cli.terminal import solving


@click.command()
@options.problem
@options.sidecar
@click.option("--solution", type=FILE, help="Test this solution, from rcli, a solver, CSV or JSON.")
@click.option("--missing", type=options.choice(["zero"]), help="Take variables that the solution lacks as 0.")
@click.option("--history", type=FILE, help="Take the samples from this file's rows: a backtest.")
@click.option("--holds", type=options.choice(["values", "errors"]), help="What the file of --history holds.")
@options.exports("Take the samples from these exports of the model.")
@click.option("--nominal", is_flag=True, help="Test the optimum of the problem as it is.")
@click.option("--strict", is_flag=True, help="Exit 5 unless the solution is proven to hold on the whole set.")
@options.sampling
@click.option(
    "--tolerance", type=NUMBER, default="1e-6", help="Relative shortfall that is no violation. Default: 1e-6."
)
@click.option(
    "--details", type=int, default=100, metavar="N", help="Constraints whose worst data the JSON lists. Default: 100."
)
@options.overrides()
@options.solver
@options.as_json
def verify(json: bool, strict: bool, **given: Any) -> Exit:
    """Find out whether errors in the data can break a solution.

    By default it tests the robust optimum. It exits 5 if a point of the set breaks the solution, or if a sampled rate
    is significantly above its bound.

    \b
    Examples:
      rcli verify model.mps unc.yaml --nominal
      rcli verify model.mps unc.yaml --solution gurobi.sol --samples 1000000
    """
    with solving():
        report = rcli.verify(**given)
    summary = recourse.verified if "recourse" in report else verdict.verified
    print_report(report, summary, json)
    if report["safe"] is None:
        return exit_for(report["status"])
    passed = report["proven"] if strict else report["safe"]
    return Exit.DONE if passed else Exit.UNSAFE

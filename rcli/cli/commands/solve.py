"""`rcli solve`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from formats.files import check_outputs
from rcli.cli import options, recourse, summaries
from rcli.cli.boundary import Exit, exit_for
from rcli.cli.options import FILE
from rcli.cli.reporting import print_report, reserve_stdout
from rcli.cli.terminal import is_stdout, solving


@click.command()
@options.problem
@options.optional_sidecar
@click.option("--solution", type=FILE, help="Write the solution: .json, .csv, or else `name value` lines.")
@options.overrides()
@options.solver
@click.option(
    "--diagnose/--no-diagnose", default=True, help="Explain an infeasible counterpart, with several more solves."
)
@options.as_json
def solve(problem: str, sidecar: str | None, solution: str | None, json: bool, **given: Any) -> Exit:
    """Solve the counterpart, and report its price and its guarantee.

    Without a sidecar, the problem is solved as it is. An answer is called optimal only after it has been checked.

    \b
    Examples:
      rcli solve model.mps unc.yaml --solution plan.csv
      rcli solve model.dat-s unc.yaml --method scaled --json
      rcli solve model.cbf unc.yaml --refine 10 --time-limit 600
    """
    reserve_stdout(json, solution)
    check_outputs([solution], [problem, sidecar])
    with solving():
        report = rcli.solve(problem, sidecar, **given)
    if solution and report["solution"]:
        from formats.solutions.files import write_solution

        write_solution(solution, report)
    elif solution:
        report["warnings"].append(f"There is no solution, so {solution} was not written.")
    summary = recourse.solved if "recourse" in report else summaries.solved
    print_report(report, summary, json, err=is_stdout(solution))
    return exit_for(report["status"])

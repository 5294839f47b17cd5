"""`rcli explain`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from rcli.cli import explanation, options
from rcli.cli.boundary import Exit, exit_for
from rcli.cli.reporting import print_report
from rcli.cli.terminal import solving


@click.command()
@options.problem
@options.sidecar
@options.overrides()
@options.solver
@options.as_json
def explain(problem: str, sidecar: str, json: bool, **given: Any) -> Exit:
    """Say what protection changed, and which errors cost most.

    It lists the variables that moved, the gain if one item of the sidecar were certain, and the cost of 1 % larger
    errors in each constraint.

    \b
    Examples:
      rcli explain model.mps unc.yaml
      rcli explain model.mps unc.yaml --time-limit 60 --json
    """
    with solving():
        report = rcli.explain(problem, sidecar, **given)
    print_report(report, explanation.explained, json)
    return exit_for(report["status"])

"""`rcli decide`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from rcli.cli import decisions, options
from rcli.cli.options import FILE
from rcli.cli.reporting import print_report
from rcli.cli.terminal import solving


@click.command()
@options.problem
@options.sidecar
@click.option("--solution", type=FILE, required=True, help="The report of `solve --json`, or a solution file.")
@click.option("--observed", type=FILE, required=True, help="What has happened, by label: a list, one row or JSON.")
@options.overrides()
@options.as_json
def decide(json: bool, **given: Any) -> None:
    """Print each variable that is settled by what has been observed: by its rule, or by solving for it.

    \b
    Example:
      rcli solve model.lp unc.yaml --json > plan.json
      rcli decide model.lp unc.yaml --solution plan.json --observed demand.csv
    """
    with solving():
        report = rcli.decide(**given)
    print_report(report, decisions.decided, json)

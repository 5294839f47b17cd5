"""`rcli inspect`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from rcli.cli import listings, options
from rcli.cli.reporting import print_report
from rcli.cli.terminal import working


@click.command()
@options.problem
@options.optional_sidecar
@click.option("--all", "everything", is_flag=True, help="List every name and term, not a summary.")
@click.option(
    "--show",
    multiple=True,
    metavar="NAME",
    help="Spell out these constraints: a name, a pattern or `objective`. Repeatable.",
)
@options.overrides()
@options.as_json
def inspect(problem: str, sidecar: str | None, everything: bool, json: bool, **given: Any) -> None:
    """List what a sidecar can name, or what one selects.

    \b
    Examples:
      rcli inspect model.cbf
      rcli inspect model.mps unc.yaml --show c36 --show 'cap*' --show objective
      rcli inspect model.mps unc.yaml --all | less
    """
    with working():
        report = rcli.inspect(problem, sidecar, **given)
    print_report(report, lambda report: listings.inspected(report, everything), json)

"""`rcli report`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from rcli.cli import options
from rcli.cli.boundary import Exit, exit_for
from rcli.cli.reporting import print_warnings
from rcli.cli.terminal import is_stdout, say, solving


@click.command()
@options.problem
@options.sidecar
@options.output
@options.playing
@options.overrides()
@options.solver
def report(output: str, **given: Any) -> Exit:
    """Write one HTML page for the person who must approve the plan.

    It has the verdict, the assumptions, the plans side by side, what changed, and price against risk.

    \b
    Examples:
      rcli report model.lp unc.yaml -o report.html
      rcli report model.lp unc.yaml --history 2025.csv -o report.html
    """
    from formats.files import write_bytes

    with solving():
        page = rcli.report(output=None if is_stdout(output) else output, **given)
    if is_stdout(output):
        write_bytes(output, [page["html"].encode()])
    print_warnings(page["warnings"])
    say([page["verdict"]], is_stdout(output))
    return exit_for(page["status"])

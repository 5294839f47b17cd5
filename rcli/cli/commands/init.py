"""`rcli init`."""

from __future__ import annotations

import os

import click

import rcli
from formats.files import check_outputs, write_bytes
from rcli.cli import options
from rcli.cli.options import FILE
from rcli.cli.reporting import print_warnings
from rcli.cli.terminal import working


@click.command()
@options.problem
@options.output
@click.option("--history", type=FILE, help="Take the errors from this file's columns.")
@options.exports("Take the errors from these other exports of the model.")
def init(
    problem: str, output: str, history: str | None, models: tuple[str, ...], match: str | None, format: str | None
) -> None:
    """Print a commented sidecar that fits the problem and runs as it is.

    \b
    Examples:
      rcli init model.mps > unc.yaml
      rcli init model.mps --history demand.csv -o unc.yaml
      rcli init model.mps --models 'year_*.mps' -o unc.yaml
    """
    from rcli.api.init import drafted

    check_outputs([output], [problem, history])
    with working():
        model = rcli.read(problem, format)
        draft = drafted(model, history, models or None, match, os.path.dirname(output) or ".", output)
    write_bytes(output, [draft.text.encode()])
    print_warnings([*draft.warnings, *model.warnings])

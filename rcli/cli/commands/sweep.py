"""`rcli sweep`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from formats.errors import InputError
from formats.files import check_outputs, write_bytes
from rcli.cli import options, summaries
from rcli.cli.boundary import Exit, exit_for
from rcli.cli.options import FILE
from rcli.cli.reporting import print_report, reserve_stdout
from rcli.cli.terminal import is_stdout, solving


@click.command()
@options.problem
@options.sidecar
@click.option("-o", "--output", type=FILE, help="Write the table as CSV.")
@click.option("--plot", type=FILE, help="Draw it, as .png, .svg or .pdf.")
@options.overrides(options.Numbers(several=True))
@options.sampling
@options.solver
@options.as_json
def sweep(problem: str, sidecar: str, output: str | None, plot: str | None, json: bool, **given: Any) -> Exit:
    """Show cost against protection, for a list of epsilon, omega or gamma.

    The time limit is for each point, and --samples 0 skips the sampling.

    \b
    Examples:
      rcli sweep model.mps unc.yaml --epsilon 0.1,0.01,1e-3,1e-6
      rcli sweep model.mps unc.yaml --norm budget --gamma 0,1,2,4 -o sweep.csv --plot sweep.png
    """
    from formats.tables.spreadsheet import write_sheet
    from rcli.cli.plot import check_plot, plot_sweep

    sizes = {key: given.pop(key) for key in ("omega", "epsilon", "gamma")}
    sizes = {key: values for key, values in sizes.items() if values}
    parameter = _swept_parameter(sizes)
    fixed = {key: values[0] for key, values in sizes.items() if key != parameter}
    reserve_stdout(json, output)
    check_outputs([output, plot], [problem, sidecar])
    if plot:
        check_plot(plot)
    with solving():
        report = rcli.sweep(problem, sidecar, parameter, sizes[parameter], **given, **fixed)
    points = report["points"]
    if output:
        header = list(points[0])
        rows = [list(point.values()) for point in points]
        write_bytes(output, [write_sheet(header, rows)])
    if plot:
        plot_sweep(report, plot)
    print_report(report, summaries.swept, json, err=is_stdout(output))
    codes = {exit_for(point["status"]) for point in points}
    if Exit.UNTRUSTED in codes:
        return Exit.UNTRUSTED
    return Exit.DONE if Exit.DONE in codes else Exit.NO_OPTIMUM


def _swept_parameter(sizes: dict[str, list[float]]) -> str:
    """The only option that is given, or else the only one with several values."""
    candidates = [key for key, values in sizes.items() if len(values) > 1 or len(sizes) == 1]
    if len(candidates) != 1:
        raise InputError("Give one of --epsilon, --omega and --gamma a list of values, as in --omega 1,2,3.")
    return candidates[0]

"""`rcli simulate`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from formats.files import check_outputs
from rcli.cli import options, simulation
from rcli.cli.boundary import Exit, exit_for
from rcli.cli.options import FILE
from rcli.cli.reporting import print_report, reserve_stdout
from rcli.cli.terminal import is_stdout, solving


@click.command()
@options.problem
@options.sidecar
@options.playing
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler; a scheduler file works too.")
@click.option("--csv", type=FILE, help="Write each sample's outcomes.")
@click.option("--plot", type=FILE, help="Draw them, as .png, .svg or .pdf.")
@options.overrides()
@options.solver
@options.as_json
def simulate(plot: str | None, json: bool, **given: Any) -> Exit:
    """Compare the nominal plan, the robust plan and perfect foresight on the same samples.

    The nominal plan is solved again at each stage, as its errors become known.

    \b
    Examples:
      rcli simulate model.lp unc.yaml
      rcli simulate model.lp unc.yaml --history 2025.csv --plan nominal --plan mine.sol
    """
    from rcli.cli.plot import check_plot

    reserve_stdout(json, given["csv"])
    check_outputs([given["csv"], plot], [given["problem"], given["sidecar"], given["history"], *given["plans"]])
    if plot:
        check_plot(plot)
    with solving():
        report = rcli.simulate(**given)
    if plot:
        from rcli.cli.simulation_plot import plot_simulation

        plot_simulation(report, plot)
    print_report(report, simulation.simulated, json, err=is_stdout(given["csv"]))
    if report["interrupted"]:
        return Exit.INTERRUPTED
    solved = [plan["status"] for plan in report["plans"].values() if plan["status"] != "given"]
    return max(map(exit_for, solved), default=Exit.DONE)

"""Draw a simulation: each plan's failure rate, and the spread of its objective."""

from __future__ import annotations

from formats.files import PathLike, replacing
from formats.printable import printable
from rcli.cli.plot import check_plot
from rcli.runtime.simulation_types import SimulateReport


def plot_simulation(report: SimulateReport, path: PathLike) -> None:
    kind = check_plot(path)
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 6.5), layout="constrained")
    rates, spread = figure.subplots(2, height_ratios=[1, 2])
    lines = []
    for k, plan in enumerate(report["plans"].values()):
        if plan["failure_rate"] is not None and plan["interval"]:
            rates.plot([100 * end for end in plan["interval"]], [k, k], "|-", color=f"C{k}")
            rates.plot(100 * plan["failure_rate"], k, "o", color=f"C{k}")
        lines += spread.plot(plan["percentiles"], range(len(plan["percentiles"])), color=f"C{k}")
    names = [printable(name).replace("$", r"\$") for name in report["plans"]]  # A pair of $ would start a formula.
    rates.set_yticks(range(len(names)), names)
    rates.set(ylim=(len(names) - 0.5, -0.5), xlabel="Samples that fail (%), with the 95 % interval")
    rates.set_title(f"The plans on {report['samples']:,} samples")
    spread.set(xlabel="Objective, where the plan doesn't fail", ylabel="Samples at or below it (%)")
    spread.legend(lines, names)
    for axes in (rates, spread):
        axes.grid(alpha=0.3)
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=120)

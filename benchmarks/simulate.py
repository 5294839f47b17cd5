"""What one more sample costs in `rcli simulate`, beside a hand-written loop on a warm highspy.

    python benchmarks/simulate.py

The model ships from depots, whose stocks are fixed, to customers whose needs are uncertain. Both sides solve the
shipping again for each of their own draws.
The cost of one more is the difference between two runs of different lengths.
"""

import sys
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np
from common import RCLI, header, measure, row

import rcli

NEED = 100
DEVIATION = 10
SIDECAR = f"""\
omega: 2
uncertain: [{{constraints: "need_*", absolute: {DEVIATION}, parts: [constant]}}]
adjustable: [{{variables: ["ship_*", "rush_*"]}}]
"""
REPEATS = 3


def model_text(sites):
    cost = np.random.default_rng(0).uniform(1, 10, (sites, sites))
    each = range(sites)
    costs = [f"{cost[i, j]:.3f} ship_{i}_{j}" for i in each for j in each]
    costs += [f"5 stock_{i} + 50 rush_{i}" for i in each]
    rows = [f"need_{j}: {' + '.join(f'ship_{i}_{j}' for i in each)} + rush_{j} >= {NEED}" for j in each]
    rows += [f"has_{i}: {' + '.join(f'ship_{i}_{j}' for j in each)} - stock_{i} <= 0" for i in each]
    return "\n".join(["Minimize", " obj: " + "\n + ".join(costs), "Subject To", *rows, "End", ""])


def by_hand(path, sites, samples):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    for column, (name, value) in enumerate(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)):
        if name.startswith("stock"):
            highs.changeColBounds(column, value, value)
    rows = np.arange(sites, dtype=np.int32)
    unlimited = np.full(sites, np.inf)
    costs = []
    for needs in np.random.default_rng(0).normal(NEED, DEVIATION, (samples, sites)):
        highs.changeRowsBounds(sites, rows, needs, unlimited)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            costs.append(highs.getObjectiveValue())
    return np.mean(costs)


def one_more(play, samples):
    """CPU milliseconds, and the mean cost."""
    seconds = {}
    for count in [samples // 10, samples] * REPEATS:
        start = time.process_time()
        mean = play(count)
        seconds[count] = min(time.process_time() - start, seconds.get(count, np.inf))
    return 1000 * (seconds[samples] - seconds[samples // 10]) / (samples - samples // 10), mean


def main(folder):
    model = folder / "m.lp"
    sidecar = folder / "u.yaml"
    sidecar.write_text(SIDECAR)
    header("Variables", "rcli, ms", "by hand, ms", "ratio", "means", "MB, few samples", "MB, ten times as many")
    for sites, samples in [(4, 10_000), (12, 5_000), (40, 1_500)]:
        model.write_text(model_text(sites))

        def with_rcli(count):
            return rcli.simulate(model, sidecar, plans="nominal", samples=count)["plans"]["nominal"]["mean"]

        ours, our_mean = one_more(with_rcli, samples)
        theirs, their_mean = one_more(lambda count, sites=sites: by_hand(model, sites, count), samples)
        command = [RCLI, "simulate", model, sidecar, "--plan", "nominal", "--samples"]
        memory = [f"{measure(*command, count).megabytes:.0f}" for count in (samples // 2, 5 * samples)]
        means = f"{our_mean:.0f}, {their_mean:.0f}"
        row(f"{sites * (sites + 2):,}", f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}", means, *memory)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(main(Path(name)))

"""The price of robustness by each method, beside the floor: price.py FOLDER [FOLDER ...] [--only NAME ...]

The folders hold CBLIB's NAME.cbf.gz and SDPLIB's NAME.dat-s.gz. Errors are normal, and integers are relaxed.
"""

import argparse
import os
import sys
import time
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from common import header, row
from floor import floor

import rcli
from rcli.solvers.engine import Engine

EPSILON = 1e-3
METHODS = {
    "`paper`": {"method": "paper"},
    "`tight`": {"method": "tight"},
    "calibrated": {"method": "tight", "calibrate": True},
}
# Linear rows cost the same by every method and would flatter the ratios, so CBLIB's stay certain.
CONES = {"regex": "(var)?cone.*"}
# What is uncertain, by what fraction, and in which problems.
FAMILIES = {
    "Second-order": (
        CONES,
        1e-2,
        "achtziger_stolpe06-6.1flowc ck_n50_m10_o1_5 classical_20_0 pp-n10-d10 robust_20_0 shortfall_20_0 "
        "sssd-weak-15-4 tls2",
    ),
    "Exponential": (CONES, 1e-3, "beck753 demb761 gptest syn05m"),
    # These cones alone cost nothing, so the rows are uncertain too.
    "Power": ("*", 1e-3, "HMCR-n20-m400"),
    "Semidefinite": ("*", 1e-3, "control1 hinf4 qap5 theta1 truss1 truss3"),
}


def relaxed(path):
    problem = rcli.read(path)
    return replace(problem, variables=replace(problem.variables, integer=np.zeros(problem.n, bool)))


def robust_optimum(problem, items, options, seconds):
    """The optimum, or the status in its place, and a mark if the time ran out."""
    start = time.perf_counter()
    report = rcli.solve(
        problem, {"epsilon": EPSILON, "uncertain": items}, time_limit=seconds, diagnose=False, **options
    )
    elapsed = time.perf_counter() - start
    print(options, report["status"], f"{elapsed:.1f} s", *report["warnings"], file=sys.stderr)
    if report["status"] != "optimal":
        return report["status"], ""
    return report["objective"], "\\*" if elapsed > seconds else ""


def cells(problem, items, seconds):
    nominal = Engine(time_limit=seconds).solve(problem)
    if nominal.status != "optimal":
        return [f"nominal {nominal.status}", *[""] * (2 * len(METHODS) + 1)]

    def price(value):
        if value is None or isinstance(value, str):
            return value or "-"
        if np.isinf(value):
            return "infeasible"
        return 100 * problem.sense * (value - nominal.objective) / abs(nominal.objective)

    def shown(number):
        return number if isinstance(number, str) else f"{float(f'{number:.3g}'):,g}"

    def ratio(number):
        if isinstance(number, str) or isinstance(least, str) or least <= 0:
            return "-"
        return f"{number / least:.2f}" if number < 10 * least else shown(number / least)

    results = [robust_optimum(problem, items, options, seconds) for options in METHODS.values()]
    lowest = floor(problem, items, NormalDist().inv_cdf(1 - EPSILON), seconds)
    least = price(lowest.objective)
    prices = [shown(price(value)) + mark for value, mark in results]
    return [*prices, shown(least), lowest.source, *(ratio(price(value)) for value, _ in results)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--time-limit", type=float, default=40, help="seconds for each run")
    arguments = parser.parse_args()
    files = [path for folder in arguments.folders for path in folder.iterdir()]
    paths = {path.name.removesuffix(".gz").rsplit(".", 1)[0]: path for path in files}
    for family, (constraints, relative, names) in FAMILIES.items():
        chosen = [name for name in names.split() if name in (arguments.only or [name])]
        if missing := [name for name in chosen if name not in paths]:
            print("Not in the folders:", *missing, file=sys.stderr)
        if present := [name for name in chosen if name in paths]:
            print()
            header(f"{family}, {100 * relative:g} %", *METHODS, "floor", "from", *(f"{m} ÷ floor" for m in METHODS))
        for name in present:
            items = [{"constraints": constraints, "relative": relative}]
            row(name, *cells(relaxed(paths[name]), items, arguments.time_limit))


if __name__ == "__main__":
    main()

"""The price of robustness on SDPLIB by each method, beside a floor: price.py SDPLIB_FOLDER [NAME ...]

Every nonzero is off by 0.1 %, with normal errors and epsilon = 0.001. The floor is the optimum against a few worst
points of the same ball that `best`, `--refine` and `scaled` protect against, so no solution safe on it costs less.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from common import header, row

import rcli
from formats.arrays import Terms, owners
from formats.builder import Builder
from formats.problem import Constraints
from rcli.solvers.engine import Engine
from rcli.verification.evaluate import evaluate
from rcli.verification.worst_case import search

SIDECAR = {"epsilon": 1e-3, "uncertain": [{"constraints": "*", "relative": 1e-3}]}
METHODS = {
    "paper's bound": {"bound": "paper"},
    "best bound": {},
    "`--refine 10`": {"refine": 10},
    "`scaled`": {"method": "scaled"},
}
SECONDS = 120
ROUNDS = 5


def floor(problem):
    """Add the worst data for the present solution as constraints, and solve again."""
    counterpart, engine = rcli.robustify(problem, SIDECAR), Engine(time_limit=SECONDS)
    builder, answer, value = Builder(problem), engine.solve(problem), None
    for _ in range(ROUNDS if answer.status == "optimal" else 0):
        point = evaluate(counterpart.uncertainty, answer.x, None)
        worst = search(point, counterpart.protection.balls, 0)
        broken = np.flatnonzero(worst.margin < -1e-6 * np.maximum.reduceat(point.sizes, point.start[:-1]))
        index = counterpart.uncertainty.targets.constraint[broken]
        entries = counterpart.model.entries  # one for each error, in the same order
        member = np.searchsorted(counterpart.uncertainty.slots, counterpart.uncertainty.errors.single.row)
        changes = Terms(member, entries.col, entries.value * worst.u)
        table = problem.constraints[index]
        members = np.flatnonzero(np.isin(owners(np.diff(point.start)), broken))
        builder.add(
            Constraints.new(len(index), table.kind, size=table.size),
            problem.terms(problem.rows(index)),
            changes.pick(members),
        )
        answer = engine.solve(builder.build())
        if answer.status != "optimal":
            return np.inf if answer.status == "infeasible" else value
        value = answer.objective
    return value


def run(path):
    problem = rcli.read(path)
    nominal = Engine(time_limit=SECONDS).solve(problem)
    if nominal.status != "optimal":
        return [path.name.split(".")[0], f"nominal {nominal.status}", *[""] * len(METHODS)]

    def price(value):
        if value is None or np.isinf(value):
            return "-" if value is None else "infeasible"
        percent = 100 * (value - nominal.objective) / abs(nominal.objective)
        return f"{float(f'{percent:.3g}'):,g}"

    cells = []
    for options in METHODS.values():
        start = time.perf_counter()
        report = rcli.solve(problem, SIDECAR, time_limit=SECONDS, diagnose=False, **options)
        print(
            path.name,
            options,
            report["status"],
            f"{time.perf_counter() - start:.0f} s",
            report["rejected_answers"],
            file=sys.stderr,
        )
        feasible = f"≤ {price(report['objective'])}" if report["solution"] else report["status"]
        cells.append(price(report["objective"]) if report["status"] == "optimal" else feasible)
    return [path.name.split(".")[0], *cells, price(floor(problem))]


if __name__ == "__main__":
    paths = [
        path
        for path in sorted(Path(sys.argv[1]).iterdir())
        if path.name.split(".")[0] in sys.argv[2:] or not sys.argv[2:]
    ]
    header("Problem", *METHODS, "floor")
    with ProcessPoolExecutor() as pool:
        for cells in pool.map(run, paths):
            row(*cells)

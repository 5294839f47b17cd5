"""`method: exact` on a sum of squares, beside a direct CVXPY model of the same counterpart: squares.py [ROWS COLUMNS]

It minimises the worst ‖Ax − b‖², where each entry of A and b is off by its own error under l2.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import cvxpy as cp
import numpy as np
from common import header, row

import rcli

SETTINGS = ((0.02, 3), (0.02, 27), (0.001, 3), (0.001, 27))  # the relative error, and Ω; 27 is for ε = 0.01
SEEDS = range(3)
REPEATS = 3


def write_problem(path, matrix, target):
    """Minimise Σ r², with r = Ax − b."""
    rows, columns = map(range, matrix.shape)
    lines = ["Minimize", " misfit: [ " + " + ".join(f"2 r{i} ^ 2" for i in rows) + " ] / 2", "Subject To"]
    for i in rows:
        terms = " ".join(f"{matrix[i, j]:+.17g} x{j}" for j in columns)
        lines.append(f" fit{i}: {terms} - r{i} = {target[i]:.17g}")
    lines += ["Bounds", *(f" r{i} free" for i in rows), *(f" x{j} free" for j in columns), "End", ""]
    path.write_text("\n".join(lines))


def by_rcli(path, relative, omega):
    sidecar = {"omega": omega, "expand": "squares", "uncertain": [{"objective": True, "relative": relative}]}
    return rcli.solve(path, sidecar, method="exact")["objective"]


def by_cvxpy(matrix, target, relative, omega):
    """The S-lemma's form, with each family of cones as one constraint."""
    rows, columns = matrix.shape
    x = cp.Variable(columns)
    multiplier = cp.Variable()
    w = cp.Variable(rows)
    r = cp.Variable(rows)
    moves = omega * relative * cp.vstack([cp.diag(x) @ matrix.T, target[None]])
    cones = [
        cp.SOC(w + multiplier, cp.vstack([cp.vstack([w - multiplier]), 2 * moves])),
        cp.SOC(r + 1 - w, cp.vstack([r - 1 + w, 2 * (matrix @ x - target)])),
    ]
    return cp.Problem(cp.Minimize(multiplier + cp.sum(r)), cones).solve(solver="CLARABEL")


def least_cpu(work, *arguments):
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        result = work(*arguments)
        times.append(time.process_time() - start)
    return min(times), result


def main():
    rows, columns = map(int, sys.argv[1:] or (60, 10))
    header("Seed", "Error", "Ω", "rcli, CPU ms", "CVXPY, CPU ms", "ratio", "optima differ by")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "squares.lp")
        for seed in SEEDS:
            random = np.random.default_rng(seed)
            matrix = random.normal(size=(rows, columns))
            target = matrix @ random.normal(size=columns) + 0.1 * random.normal(size=rows)
            write_problem(path, matrix, target)
            for setting in SETTINGS:
                direct, expected = least_cpu(by_cvxpy, matrix, target, *setting)
                seconds, found = least_cpu(by_rcli, path, *setting)
                times = f"{1000 * seconds:.0f}", f"{1000 * direct:.0f}", f"{seconds / direct:.1f}"
                row(seed, *setting, *times, f"{abs(found / expected - 1):.0e}")


if __name__ == "__main__":
    main()

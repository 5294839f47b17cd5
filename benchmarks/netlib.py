"""Solve the counterparts of all Netlib problems, and audit each answer: netlib.py NETLIB_FOLDER [NAME ...]

An optimum is wrong if the worst case of the set breaks it, if it beats the nominal optimum, or if a second solver
finds a better point that the worst case doesn't break. A claim of infeasibility is wrong if that solver finds any.
"""

import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

from common import header, row

import rcli

NORMS = ("l2", "ball-box", "budget")
SIDECAR = {"epsilon": 1e-3, "uncertain": [{"constraints": "*", "relative": 1e-4, "skip_round": True}]}
SECONDS = 120


def is_safe(problem, report, norm):
    return rcli.verify(problem, SIDECAR, solution=report, samples=1, details=0, norm=norm)["safe"]


def run(path, norm):
    problem, start = rcli.read(path), time.perf_counter()
    report = rcli.solve(problem, SIDECAR, norm=norm, time_limit=SECONDS, diagnose=False)
    seconds, status, audit = time.perf_counter() - start, report["status"], "no second opinion"
    if status not in ("optimal", "infeasible"):
        return path.name, norm, status, "", seconds
    other = (
        "clarabel" if report["solver"] != "clarabel" else "highs" if report["class"]["robust"] == "LP" else "highs-cuts"
    )
    second = rcli.solve(problem, SIDECAR, norm=norm, solver=other, time_limit=SECONDS / 8, diagnose=False)
    rival = second["objective"] if second["solution"] and is_safe(problem, second, norm) else None
    if status == "infeasible":
        wrong = rival is not None
    else:
        value, slack = report["objective"], 2e-5 * max(abs(report["objective"]), 1e-2)
        floor = report["nominal_objective"]
        wrong = not is_safe(problem, report, norm) or (floor is not None and value < floor - slack)
        wrong |= rival is not None and rival < value - slack
    if wrong or second["status"] == status:
        audit = "WRONG" if wrong else "confirmed"
    return path.name, norm, status, audit, seconds


if __name__ == "__main__":
    paths = [
        path
        for path in sorted(Path(sys.argv[1]).iterdir())
        if path.name.split(".")[0] in sys.argv[2:] or not sys.argv[2:]
    ]
    counts = {norm: Counter() for norm in NORMS}
    with ProcessPoolExecutor() as pool:
        for name, norm, status, audit, seconds in pool.map(
            run, *zip(*[(p, n) for p in paths for n in NORMS], strict=True)
        ):
            counts[norm].update([status if audit else "undecided", audit])
            if audit != "confirmed" or seconds > 30:
                print(name, norm, status, audit, f"{seconds:.0f} s", file=sys.stderr)
    columns = ["optimal", "infeasible", "undecided", "confirmed", "WRONG"]
    header("Norm", *columns)
    for norm in NORMS:
        row(norm, *(counts[norm][column] for column in columns))

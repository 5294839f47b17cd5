"""Solve the counterparts of the Netlib problems: netlib.py NETLIB_FOLDER {speed|sweep|audit} [NAME ...]

`speed` compares the whole of `rcli.solve` with HiGHS's solve of the nominal problem, and `sweep` ten points with one.
`audit` calls an optimum wrong if the worst case of the set breaks it, if it beats the nominal optimum, or if a solver
finds a better point of the written counterpart that the worst case doesn't break. A claim of infeasibility is wrong if
that solver finds any.
"""

import os
import sys
import time
from collections import Counter
from pathlib import Path
from statistics import geometric_mean, median

os.environ["OMP_NUM_THREADS"] = "1"

import highspy
import numpy as np
from common import header, row

import rcli

NORMS = ("l2", "ball-box", "budget")
SIDECAR = {"epsilon": 1e-3, "uncertain": [{"constraints": "*", "relative": 1e-4, "skip_round": True}]}
SECONDS = 120
SECOND_OPINION = 5
SHORTEST = 0.05


def timed(work, *arguments, **options):
    """In CPU seconds, which other work on the machine disturbs less."""
    start = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - start, result


def solve(problem, norm, **options):
    return rcli.solve(problem, SIDECAR, norm=norm, diagnose=False, **{"time_limit": SECONDS} | options)


def nominal_seconds(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    return timed(highs.run)[0]


def speed(problems):
    ratios = {norm: {} for norm in NORMS}
    counts = {norm: Counter() for norm in NORMS}
    for name, path in problems.items():
        peer = nominal_seconds(path)
        for norm in NORMS:
            seconds, report = timed(solve, rcli.read(path), norm)
            counts[norm][report["status"]] += 1
            if peer >= SHORTEST or report["status"] not in ("optimal", "infeasible"):
                ratios[norm][name] = seconds / peer
                print(
                    name,
                    norm,
                    report["status"],
                    report["solver"],
                    f"{peer:.2f} s",
                    f"{seconds / peer:.1f}",
                    file=sys.stderr,
                )
    header("Norm", "optimal", "infeasible", "undecided", "Problems timed", "Geometric mean", "Worst")
    for norm in NORMS:
        decided = [counts[norm][status] for status in ("optimal", "infeasible")]
        found = ratios[norm]
        worst = max(found, key=found.get)
        mean = f"{geometric_mean(found.values()):.2f}"
        row(norm, *decided, len(problems) - sum(decided), len(found), mean, f"{found[worst]:.0f} ({worst})")


def sweep(problems):
    header("Norm", "Ten points over one: geometric mean", "Median", "Worst")
    slow = [path for path in problems.values() if SHORTEST <= nominal_seconds(path) <= 1]
    for norm in ("l2", "budget"):
        ratios = []
        for path in slow:
            one, ten = (
                timed(rcli.sweep, rcli.read(path), SIDECAR, "epsilon", values, norm=norm, samples=0)[0]
                for values in ([1e-3], np.geomspace(1e-1, 1e-5, 10))
            )
            ratios.append(ten / one)
        row(norm, *(f"{summary(ratios):.1f}" for summary in (geometric_mean, median, max)))


def is_safe(problem, report, norm):
    return rcli.verify(problem, SIDECAR, solution=report, samples=1, details=0, norm=norm)["safe"]


def verdict(problem, norm):
    report = solve(problem, norm)
    if report["status"] not in ("optimal", "infeasible"):
        return "undecided"
    other = "highs" if report["class"]["robust"] == "LP" else "clarabel"
    if report["solver"] == other and problem.A.nnz < 1000:  # That was its route too.
        other = "clarabel" if other == "highs" else "highs-cuts"
    second = solve(problem, norm, solver=other, time_limit=SECOND_OPINION)
    rival = second["objective"] if second["solution"] and is_safe(problem, second, norm) else None
    if report["status"] == "infeasible":
        wrong = rival is not None
    else:
        value = report["objective"]
        slack = 2e-5 * max(abs(report["objective"]), 1e-2)
        floor = report["nominal_objective"]
        wrong = not is_safe(problem, report, norm) or (floor is not None and value < floor - slack)
        wrong |= rival is not None and rival < value - slack
    return "wrong" if wrong else "confirmed" if second["status"] == report["status"] else "no second opinion"


def audit(problems):
    columns = ["confirmed", "no second opinion", "wrong", "undecided"]
    header("Norm", *columns)
    for norm in NORMS:
        verdicts = {name: verdict(rcli.read(path), norm) for name, path in problems.items()}
        print(norm, {name: found for name, found in verdicts.items() if found != "confirmed"}, file=sys.stderr)
        row(norm, *(Counter(verdicts.values())[column] for column in columns))


if __name__ == "__main__":
    found = {path.name.split(".mps")[0]: path for path in sorted(Path(sys.argv[1]).iterdir())}
    rcli.solve(found["25fv47"], SIDECAR)  # so that no timing holds an import
    {"speed": speed, "sweep": sweep, "audit": audit}[sys.argv[2]]({name: found[name] for name in sys.argv[3:] or found})

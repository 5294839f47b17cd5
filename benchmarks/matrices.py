"""Time `solve` with `method: tight` on matrix inequalities: matrices.py SDPLIB [written] [NAME ...]

Each figure is the CPU time of one call in a fresh process, with its children and with the loading of the solver.
`written` also times the solvers on the counterpart as it is written, which takes minutes.
"""

import json
import os
import sys
from pathlib import Path

from common import header, measure, row

NAMES = ["arch0", "control4", "gpp100", "theta2", "control2", "mcp100", "theta1"]
SIDECAR = {"method": "tight", "epsilon": 1e-3, "uncertain": [{"constraints": "*", "relative": 1e-3}]}


def child(route, path):
    from rcli import robustify, solve

    start = sum(os.times()[:4])
    if route == "written":
        report = solve(robustify(path, SIDECAR).problem)
    else:
        report = solve(path, SIDECAR if route == "robust" else None)
    kept = {key: report[key] for key in ("status", "objective", "solver", "price_of_robustness")}
    print(json.dumps(kept | {"seconds": sum(os.times()[:4]) - start}))


def timed(route, path, repeats):
    runs = [json.loads(measure(sys.executable, __file__, "--child", route, path).output) for _ in range(repeats)]
    return min(runs, key=lambda run: run["seconds"])


def main(folder, *words):
    written = "written" in words
    extra = ["As written", "Difference"] * written
    header("Problem", "Status", "Solver", "Optimum", "Price", "Nominal", "`tight`", "Ratio", *extra)
    for name in [word for word in words if word != "written"] or NAMES:
        path = Path(folder) / f"{name}.dat-s.gz"
        nominal = timed("nominal", path, 2)
        robust = timed("robust", path, 2)
        cells = [robust["status"], robust["solver"], robust["objective"], robust["price_of_robustness"]]
        cells += [f"{run['seconds']:.2f} s" for run in (nominal, robust)]
        cells.append(f"{robust['seconds'] / nominal['seconds']:.1f}")
        if written:
            plain = timed("written", path, 1)
            both = plain["objective"] and robust["objective"]
            difference = f"{abs(robust['objective'] / plain['objective'] - 1):.0e}" if both else plain["status"]
            cells += [f"{plain['seconds']:.1f} s", difference]
        row(name, *cells)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    child(*sys.argv[2:]) if sys.argv[1] == "--child" else main(*sys.argv[1:])

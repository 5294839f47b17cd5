"""Robust solves of MIPLIB models, against HiGHS and SCIP on the written counterpart. Times are CPU seconds."""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

import highspy
import pyscipopt
import yaml
from common import header, row

import rcli
import rcli.api.solve
from rcli.solvers.backends.scip import Scip
from rcli.solving.solve import solve_robust

MODELS = "p0033 p0201 p0282 p0548 lseu misc03 vpm1 egout gt2 bell5 rgn stein27 dcmulti flugpl"
GAP = 1e-5  # what rcli's check demands


def by_rcli(path, spec, limit):
    """The time of the robust part and of the whole, with SCIP hidden, and the report."""
    parts = []

    def timed(*arguments):
        start = time.process_time()
        solved = solve_robust(*arguments)
        parts.append(time.process_time() - start)
        return solved

    with patch("rcli.api.solve.solve_robust", timed), patch.object(Scip, "available", lambda self: False):
        start = time.process_time()
        report = rcli.solve(path, spec, time_limit=limit, diagnose=False)
        return parts[0], time.process_time() - start, report


def by_highs(path, limit):
    highs = highspy.Highs()
    for key, value in {"output_flag": False, "threads": 1, "mip_rel_gap": GAP, "time_limit": limit}.items():
        highs.setOptionValue(key, value)
    highs.readModel(path)
    highs.run()
    return highs.getModelStatus().name == "kTimeLimit", highs.getObjectiveValue()


def by_scip(path, limit):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    model.setParams({"limits/gap": GAP, "limits/time": limit})
    model.optimize()
    return model.getStatus() == "timelimit", model.getPrimalbound()


def table(folder, norm, peers, limit, written):
    header(f"`{norm}`", "Status", "Robust part", "Whole", *peers, "Peers that differ")
    times = []
    for name in MODELS.split():
        path = folder / f"{name}.mps.gz"
        spec = yaml.safe_load(rcli.init(path)) | {"norm": norm}
        rcli.robustify(path, spec).write(written)
        robust, whole, report = by_rcli(path, spec, limit)
        times.append([robust, whole])
        cells = []
        differing = []
        for peer, solve in peers.items():
            start = time.process_time()
            stopped, value = solve(written, limit)
            times[-1].append(time.process_time() - start)
            cells.append(f"{times[-1][-1]:.2f}" + "\\*" * stopped)
            if report["status"] == "optimal" and not stopped and abs(value / report["objective"] - 1) > 2 * GAP:
                differing.append(f"{peer}: {value:.7g}, not {report['objective']:.7g}")
        row(name, report["status"], f"{robust:.2f}", f"{whole:.2f}", *cells, "; ".join(differing))
    means = [geometric_mean(column) for column in zip(*times, strict=True)]
    row("Geometric mean", "", *(f"{mean:.2f}" for mean in means), "")
    for peer, mean in zip(peers, means[2:], strict=True):
        row(f"÷ {peer}", "", *(f"{ours / mean:.2f}" for ours in means[:2]), *[""] * (len(peers) + 1))
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="MIPLIB's problems, as NAME.mps.gz")
    parser.add_argument("--time-limit", type=float, default=6.0, help="seconds for each solve")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work, patch.dict("os.environ", OMP_NUM_THREADS="1"):
        for norm, peers in (("l2", {"SCIP": by_scip}), ("budget", {"HiGHS": by_highs, "SCIP": by_scip})):
            table(arguments.folder, norm, peers, arguments.time_limit, f"{work}/robust.mps")


if __name__ == "__main__":
    main()

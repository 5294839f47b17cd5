"""Time free recourse over scenarios, against plain highspy on the extensive form: scenarios.py [MODEL [COUNT ...]]"""

import sys
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np
from common import header, row

import rcli
from rcli.api.inputs import as_resolved
from rcli.recourse.model import RecourseModel
from rcli.recourse.over_scenarios import solve_over_scenarios
from rcli.solvers.engine import Engine

AIMS = {"expected": {}, "cvar": {"tail": 0.1, "risk_weight": 0.5}, "worst-case": {}}
PATIENCE = 30  # seconds for highspy
NODES = 20
PLANTS = 6
FARMER = """Minimize
 obj: 150 acres_wheat + 230 acres_corn + 260 acres_beets + 238 then_buy_wheat + 210 then_buy_corn
  - 170 then_sell_wheat - 150 then_sell_corn - 36 then_sell_beets - 10 then_sell_excess
Subject To
 land: acres_wheat + acres_corn + acres_beets <= 500
 wheat: 2.5 acres_wheat + then_buy_wheat - then_sell_wheat >= 200
 corn: 3 acres_corn + then_buy_corn - then_sell_corn >= 240
 beets: 20 acres_beets - then_sell_beets - then_sell_excess >= 0
Bounds
 then_sell_beets <= 6000
End
"""


def farmer(rng, count):
    """Birge and Louveaux's, with independent yields within 20 % of their means."""
    labels = [f"{crop}:acres_{crop}" for crop in ("wheat", "corn", "beets")]
    return FARMER, labels, np.array([2.5, 3, 20]) * rng.uniform(0.8, 1.2, (count, 3))


def network(rng, count):
    """Plants and lines are built first. Output, flows and lost load follow the demands."""
    lines = [(i, (i + 1) % NODES) for i in range(NODES)] + [(i, (i + 7) % NODES) for i in range(0, NODES, 2)]
    demand = rng.uniform(20, 100, NODES).round()
    costs = [f"+ 300 then_lose{i}" for i in range(NODES)]
    supply = [[f"then_lose{i}"] for i in range(NODES)]
    rows = []
    for i in rng.choice(NODES, PLANTS, replace=False):
        costs += [f"+ {rng.uniform(20, 40):.2f} plant{i}", f"+ {rng.uniform(10, 40):.2f} then_make{i}"]
        rows.append(f"output{i}: then_make{i} - plant{i} <= 0")
        supply[i].append(f"+ then_make{i}")
    for k, ends in enumerate(lines):
        costs.append(f"+ {rng.uniform(2, 8):.2f} line{k}")
        rows.append(f"carry{k}: then_flow{k}_0 + then_flow{k}_1 - line{k} <= 0")
        for way in (0, 1):
            costs.append(f"+ {rng.uniform(0.5, 2):.2f} then_flow{k}_{way}")
            supply[ends[way]].append(f"- then_flow{k}_{way}")
            supply[ends[1 - way]].append(f"+ then_flow{k}_{way}")
    rows += [f"demand{i}: {' '.join(supply[i])} >= {demand[i]}" for i in range(NODES)]
    text = "\n ".join(["Minimize", "obj:", *costs]) + "\n ".join(["\nSubject To", *rows]) + "\nEnd\n"
    factors = np.exp(rng.normal(0, 0.1, (count, 1)) + rng.normal(0, 0.2, (count, NODES)))
    return text, [f"demand{i}" for i in range(NODES)], demand * factors


MODELS = {"farmer": (farmer, (10, 100, 1000, 10_000)), "network": (network, (10, 100, 300, 1000))}


def cpu(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def compare(name, count, aim, folder):
    text, labels, history = MODELS[name][0](np.random.default_rng(1), count)
    (folder / "model.lp").write_text(text)
    np.savetxt(folder / "history.csv", history, "%.6g", ",", header=",".join(labels), comments="")
    uncertain = {"constraints": [label.split(":")[0] for label in labels], "history": str(folder / "history.csv")}
    sidecar = {"norm": "scenarios", "recourse": "free", "aim": aim, **AIMS[aim]}
    sidecar |= {"uncertain": [uncertain], "adjustable": [{"variables": "then_*"}]}
    model = as_resolved(folder / "model.lp", sidecar, None, {}).model
    writing, _ = cpu(lambda: rcli.write(RecourseModel.of(model).whole.problem, folder / "whole.mps"))
    ours, found = cpu(lambda: solve_over_scenarios(RecourseModel.of(model), Engine()))

    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(folder / "whole.mps"))
    highs.setOptionValue("time_limit", float(PATIENCE))
    theirs, _ = cpu(highs.run)
    finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert found.answer.status == "optimal"
    assert not finished or abs(found.answer.objective / highs.getObjectiveValue() - 1) < 2e-7
    method = f"{found.method}, {found.rounds} rounds" if found.rounds else found.method
    peer = f"{theirs:.3f}" if finished else f"> {theirs:.0f}"
    ratio = f"{'' if finished else '< '}{ours / theirs:.2f}"
    return name, f"{count:,}", aim, f"{writing:.3f}", f"{ours:.3f}", peer, ratio, method


if __name__ == "__main__":
    header("Model", "Scenarios", "`aim`", "Build and write", "Solve", "highspy", "Ratio", "Method")
    with tempfile.TemporaryDirectory() as folder:
        compare("farmer", 10, "expected", Path(folder))  # so that no row pays for the imports
        for name in sys.argv[1:2] or MODELS:
            for aim in AIMS:
                for count in list(map(int, sys.argv[2:])) or MODELS[name][1]:
                    row(*compare(name, count, aim, Path(folder)))

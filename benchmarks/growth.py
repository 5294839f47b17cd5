"""Time inputs whose errors tie many rows together: growth.py WORK_FOLDER"""

import json
import sys
from pathlib import Path

import h5py
import numpy as np
from common import RCLI, header, measure, row


def demands(path, count):
    costs = "\n + ".join(f"x{k}" for k in range(count))
    rows = "".join(f" d{k}: x{k} >= 100\n" for k in range(count))
    path.write_text(f"Minimize\n c: {costs}\nSubject To\n{rows}End\n")


def one_limit(model):
    """One `sum` limit over 1,000 right-hand sides"""
    demands(model, 1000)
    uncertain = [{"constraints": "d*", "relative": 0.1, "parts": ["constant"]}]
    limits = [{"sum": "d*", "at_least": -50, "at_most": 50}]
    return {"norm": "budget", "gamma": 5, "uncertain": uncertain, "limits": limits}


def covariance(model):
    """A covariance over 3,000 right-hand sides"""
    count = 3000
    demands(model, count)
    table = model.with_suffix(".h5")
    with h5py.File(table, "w") as file:
        file["c"] = 0.3 + 0.7 * np.eye(count)
        file["labels"] = [f"d{k}" for k in range(count)]
    return {"omega": 2, "uncertain": [{"constraints": "d*", "covariance": {"file": table.name, "dataset": "c"}}]}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    header("Input", "CPU time", "Memory", "Counterpart")
    for make in (one_limit, covariance):
        model, sidecar, output = (folder / f"{make.__name__}.{end}" for end in ("lp", "yaml", "mps"))
        sidecar.write_text(json.dumps(make(model)))
        cost = measure(RCLI, "robustify", model, sidecar, "-o", output, repeats=3)
        row(make.__doc__, f"{cost.cpu:.1f} s", f"{cost.megabytes:,.0f} MB", f"{output.stat().st_size / 1e3:,.0f} kB")

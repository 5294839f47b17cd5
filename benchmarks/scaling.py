"""Inputs that are long rather than hard: scaling.py {periods | items [COUNT [KEY ...]] | bnl2 NETLIB_FOLDER}"""

import os
import sys
import tempfile
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import netlib
import yaml
from common import header, measure, row

import rcli
from rcli.resolve.resolve import resolve
from rcli.sidecar.parse import read_sidecar

PERIODS = 365
TERMS = 10  # in each row


def production_plan(products, periods):
    cells = [(p, t) for p in range(products) for t in range(1, periods + 1)]
    costs = [f"+ {1 + t / 997:.4f} make_{p}_{t} + 0.3 stock_{p}_{t}" for p, t in cells]
    carried = {(p, t): f"+ stock_{p}_{t - 1}" if t > 1 else "" for p, t in cells}
    rows = [f"bal_{p}_{t}: make_{p}_{t} - stock_{p}_{t} {carried[p, t]} = {100.5 + t}" for p, t in cells]
    return "\n ".join(["Minimize", "obj:", *costs]) + "\n ".join(["\nSubject To", *rows]) + "\nEnd\n"


def periods(folder):
    header("Products", "CPU", "Memory")
    for products in (5, 8, 10):
        path = folder / f"plan{products}.lp"
        path.write_text(production_plan(products, PERIODS))
        cost = measure(sys.executable, "-m", "rcli", "init", path, "-o", path.with_suffix(".yaml"))
        row(products, f"{cost.cpu:.1f} s", f"{cost.megabytes:.0f} MB")


def band(count):
    """An LP whose row k holds x_k and the variables that follow it, and y_k."""
    terms = [" + ".join(f"{1.37 + j} x_{(k + j) % count}" for j in range(TERMS)) for k in range(count)]
    rows = [f"r_{k}: {terms[k]} - y_{k} <= 10.3" for k in range(count)]
    costs = [f"+ x_{k} - y_{k}" for k in range(count)]
    return "\n ".join(["Maximize", "obj:", *costs]) + "\n ".join(["\nSubject To", *rows]) + "\nEnd\n"


def sidecars(count):
    """By key, a sidecar with one item and one with an item for each row."""
    rows = range(count)

    def pair(keys):
        return [{"constraints": "r_*", **keys}], [{"constraints": f"r_{k}", **keys} for k in rows]

    entries = [{"constraints": f"r_{k}", "entries": [{"variable": f"x_{k}", "delta": 0.1}]} for k in rows]
    lists = {
        "relative": pair({"relative": 0.01}),
        "absolute": pair({"absolute": 0.01}),
        "entries": ([{"constraints": "r_*", "entries": [{"delta": 0.1}]}], entries),
    }
    found = {key: [{"uncertain": items} for items in both] for key, both in lists.items()}
    constants = {"relative": 0.01, "parts": ["constant"]}
    found["adjustable"] = [
        {
            "uncertain": [{"constraints": "r_{stage}", **constants}],
            "adjustable": [{"variables": "y_{stage}", "memory": 1}],
        },
        {
            "uncertain": [{"constraints": f"r_{k}", "stage": k + 1, **constants} for k in rows],
            "adjustable": [{"variables": f"y_{k}", "stage": k + 1, "memory": 1} for k in rows],
        },
    ]
    return found


def items(folder, count=4000, *keys):
    (folder / "band.lp").write_text(band(int(count)))
    problem = rcli.read(folder / "band.lp")
    header("Key", "One item", "Many", "Of that, reading the YAML", "Matching one", "Matching many")
    for key, (one, many) in sidecars(int(count)).items():
        if keys and key not in keys:
            continue
        whole = []
        matching = []
        for sidecar in (one, many):
            path = folder / "sidecar.yaml"
            path.write_text(yaml.dump({"norm": "linf", **sidecar}, Dumper=yaml.CSafeDumper))
            command = ["robustify", folder / "band.lp", path, "-o", folder / "robust.mps"]
            whole.append(measure(sys.executable, "-m", "rcli", *command).cpu)
            reading, parsed = netlib.timed(read_sidecar, path)
            matching.append(min(netlib.timed(resolve, problem, parsed, {})[0] for _ in range(2)))
        row(key, *(f"{seconds:.3f} s" for seconds in (*whole, reading, *matching)))


def bnl2(_, collection):
    path = Path(collection) / "bnl2.mps.gz"
    nominal = min(netlib.nominal_seconds(path) for _ in range(3))
    robust = min(netlib.timed(netlib.solve, rcli.read(path), "l2")[0] for _ in range(3))
    header("Nominal", "Robust", "Ratio")
    row(f"{nominal:.3f} s", f"{robust:.2f} s", f"{robust / nominal:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"periods": periods, "items": items, "bnl2": bnl2}[sys.argv[1]](Path(scratch), *sys.argv[2:])

"""Time robustifying with large tables: data.py WORK_FOLDER

The peer is NumPy loading and factoring the same data, plus `rcli convert` of the result.
"""

import json
import sys
from pathlib import Path

import numpy as np
from common import RCLI, header, measure, row

LOADING = {
    "covariance": "np.linalg.eigh(np.loadtxt(path, delimiter=',', skiprows=1, usecols=range(1, 2001)))",
    "history": "np.linalg.eigh(np.cov(np.loadtxt(path, delimiter=',', skiprows=1), rowvar=False))",
    "parameters": "np.loadtxt(path, delimiter=',', skiprows=1, dtype=str)",
}


def portfolio(path, count):
    terms = " + ".join(f"0.05 w{k}" for k in range(count))
    path.write_text(f"Maximize\n r: {terms}\nSubject To\n all: {terms} = 1\nEnd\n")
    return [f"w{k}" for k in range(count)]


def covariance(model, table, random):
    names = portfolio(model, 2000)
    loadings = random.normal(size=(2000, 50))
    matrix = (loadings @ loadings.T + np.diag(random.uniform(1, 9, 2000))) * 1e-4
    rows = [",".join([name, *map(repr, cells)]) for name, cells in zip(names, matrix.tolist(), strict=True)]
    table.write_text("\n".join([",".join(["", *names]), *rows, ""]))
    return {"uncertain": [{"objective": True, "covariance": table.name}]}


def history(model, table, random):
    names = portfolio(model, 200)
    rows = 0.05 + 0.1 * (random.standard_t(4, (100_000, 200)) + random.normal(size=(100_000, 1)))
    np.savetxt(table, rows, "%.6f", ",", header=",".join(names), comments="")
    return {"uncertain": [{"objective": True, "history": table.name}]}


def parameters(model, table, random):
    """10,000 parameters, each in 10 places of a model with 10,000 rows."""
    columns = (np.arange(10_000)[:, None] + 997 * np.arange(10)) % 10_000
    rows = [
        f" c{k}: " + " + ".join(f"{random.uniform(1, 9):.3f} x{j}" for j in own) + " <= 100"
        for k, own in enumerate(columns)
    ]
    costs = " + ".join(f"x{j}" for j in range(10_000))
    model.write_text("\n".join(["Maximize", f" r: {costs}", "Subject To", *rows, "End", ""]))
    places = [f"p{j},30,c{k},x{j}" for k, own in enumerate(columns) for j in own]
    table.write_text("\n".join(["parameter,value,constraint,variable", *places, ""]))
    return {"parameters": table.name, "uncertain": [{"parameters": "*", "relative": 0.01}]}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    header("Data", "rcli", "Memory", "NumPy", "`convert`", "Ratio")
    for make in (covariance, history, parameters):
        model, table, sidecar, output = (folder / f"{make.__name__}.{end}" for end in ("lp", "csv", "yaml", "cbf"))
        if not sidecar.exists():
            sidecar.write_text(json.dumps({"epsilon": 0.01} | make(model, table, np.random.default_rng(0))))
        ours = measure(RCLI, "robustify", model, sidecar, "-o", output, repeats=3)
        code = f"import sys, numpy as np; path = sys.argv[1]; {LOADING[make.__name__]}"
        loading = measure(sys.executable, "-c", code, table, repeats=3).seconds
        copying = measure(RCLI, "convert", output, "-o", folder / "copy.cbf", repeats=3).seconds
        times = [f"{seconds:.2f} s" for seconds in (ours.seconds, loading, copying)]
        ratio = ours.seconds / (loading + copying)
        row(make.__name__, times[0], f"{ours.megabytes:,.0f} MB", *times[1:], f"{ratio:.2f}")

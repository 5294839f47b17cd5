"""Places, small models and comparisons that several test files use."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import rcli
from formats.solutions.files import open_solution, values_of
from rcli.api.inputs import as_resolved
from rcli.counterpart.robust import counterpart_of

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "samples"
RELEASED = ROOT / "tests" / "released"
# Public instances, in the folders netlib, sdplib, mps, cbf and sdpa.
DATA = Path(os.environ.get("RCLI_DATA", ROOT.parent / "shared" / "data"))
RCLI = [sys.executable, "-m", "rcli"]
BLEND = SAMPLES / "blend.mps", SAMPLES / "blend.yaml"
PORTFOLIO = SAMPLES / "portfolio.cbf", SAMPLES / "portfolio.yaml"
TRUSS = SAMPLES / "truss.dat-s", SAMPLES / "truss.yaml"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public instances are absent; RCLI_DATA names them")
needs_csdp = pytest.mark.skipif(not shutil.which("csdp"), reason="csdp is not on the PATH")


def mps(rows=" L cap", columns=" x cost -1 cap 2\n y cost -1 cap 3", rhs=" rhs cap 12", rest="", head=""):
    """Minimise −x − y subject to 2x + 3y ≤ 12, unless parts are replaced."""
    parts = ["NAME small", head, "ROWS", " N cost", rows, "COLUMNS", columns, "RHS", rhs, rest, "ENDATA"]
    return "".join(f"{part}\n" for part in parts if part)


def cbf(**items):
    """Each item's lines are separated by |. A _ at the end of a keyword is dropped, and one inside is a *."""
    items = {"VER": "3"} | {key: items[key] for key in items if key.startswith("POW")} | {"OBJSENSE": "MIN"} | items
    return "\n".join(f"{key.replace('_', '*')}\n{str(body).replace('|', chr(10))}\n" for key, body in items.items())


def item(constraints="*", **keys):
    return {"constraints": constraints, **keys}


def sidecar(*items, **settings):
    return {**settings, "uncertain": list(items)}


def optimum(problem, spec=None, **options):
    report = rcli.solve(problem, spec, **options)
    assert report["status"] == "optimal", report
    return report["objective"]


def counterpart(problem, spec, **overrides):
    """What stands behind `rcli.robustify`, with its `model`."""
    return counterpart_of(as_resolved(problem, spec, None, overrides))


def read_solution(source, problem, missing_zero=False):
    return values_of(*open_solution(source, problem), problem, missing_zero)


def refusal(function, *arguments, **options):
    with pytest.raises(rcli.InputError) as caught:
        function(*arguments, **options)
    return str(caught.value)


def contents(problem, names=True):
    """Everything that defines a problem, in a form that == compares exactly."""
    variables, table, q = dict(vars(problem.variables)), dict(vars(problem.constraints)), problem.quadratic
    table["weights"] = np.array([str(problem.weights[k]) if k >= 0 else "" for k in table["weights"]])
    for columns in (variables, table):
        columns["names"] = np.array([name.replace(b" ", b"_") * names for name in columns["names"].tolist()])
    A = problem.A.tocoo()
    return {
        "variables": {key: column.tolist() for key, column in variables.items()},
        "constraints": {key: column.tolist() for key, column in table.items()},
        "A": sorted(zip(A.row.tolist(), A.col.tolist(), A.data.tolist(), strict=True)),
        "b": problem.b.tolist(),
        "objective": (problem.c.tolist(), problem.c0, problem.maximize),
        "quadratic": sorted(zip(*(column.tolist() for column in vars(q).values()), strict=True)),
        "sos": [(s.name, s.order, s.columns.tolist(), s.weights.tolist()) for s in problem.sos],
        "matrices": problem.matrix_variables,
    }

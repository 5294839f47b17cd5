"""Run the snippets of docs/how-to/export-a-model.md, whose fences say `py` so that test_docs.py passes over them.

Each runs in its own process, as OR-Tools clashes with highspy. RCLI_EXPORT_PYTHON names another Python to run them in.
"""

import os
import re
import subprocess
import sys

import pytest
from support import ROOT, item, optimum, sidecar

PYTHON = os.environ.get("RCLI_EXPORT_PYTHON", sys.executable)
PAGE = (ROOT / "docs" / "how-to" / "export-a-model.md").read_text()
SNIPPETS = dict(re.findall(r"^## (\S+)\n\n```py\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
ABSENT = 77

# The package, code that sets `own` to the tool's optimum, the page's name for the steel row, and the objective's sign.
TOOLS = {
    "PuLP": ("pulp", "model.solve(pulp.HiGHS(msg=False)); own = model.objective.value()", "steel", 1),
    "Pyomo": ("pyomo", "pyo.SolverFactory('appsi_highs').solve(model); own = model.profit()", "*_steel_", 1),
    "linopy": ("linopy", "model.solve('highs'); own = model.objective.value", "steel#*", 1),
    "gurobipy": ("gurobipy", "model.optimize(); own = model.ObjVal", "steel", 1),
    "CVXPY": ("cvxpy", "own = model.value", "r0", -1),
    "OR-Tools": ("ortools", "model.Solve(); own = model.Objective().Value()", "steel", 1),
}


def test_every_snippet_is_run():
    assert SNIPPETS.keys() == TOOLS.keys()
    assert PAGE.count("```py") == len(TOOLS) + 1  # test_pypsa_recipe.py runs PyPSA's


@pytest.mark.slow
@pytest.mark.parametrize("tool", TOOLS)
def test_export_keeps_the_optimum_and_the_names(tool, tmp_path):
    package, solve, steel, sign = TOOLS[tool]
    script = [
        "import importlib.util, pathlib, sys",
        f"if not importlib.util.find_spec({package!r}): sys.exit({ABSENT})",
        SNIPPETS[tool],
        solve,
        "pathlib.Path('optimum').write_text(str(float(own)))",
    ]
    result = subprocess.run([PYTHON, "-c", "\n".join(script)], cwd=tmp_path, capture_output=True, text=True)
    if result.returncode == ABSENT:
        pytest.skip(f"{package} is not installed")
    assert result.returncode == 0, result.stderr

    (exported,) = tmp_path.glob("plant.*")
    own = float((tmp_path / "optimum").read_text())
    assert own == pytest.approx(21)
    assert sign * optimum(exported) == pytest.approx(own)

    # With 20 units of steel in place of 24, the best plan is a = b = 2.
    less_steel = sidecar(item(steel, absolute=4, parts=["constant"]), norm="linf")
    assert sign * optimum(exported, less_steel) == pytest.approx(18)

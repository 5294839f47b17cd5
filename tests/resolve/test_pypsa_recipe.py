"""Follow the manual's recipe for PyPSA. RCLI_EXPORT_PYTHON names another Python in which to export."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import highspy
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp
from support import RCLI, ROOT
from tool_exports.record import HERE

import rcli

PYTHON = os.environ.get("RCLI_EXPORT_PYTHON", sys.executable)
SECTION = (ROOT / "docs" / "how-to" / "export-a-model.md").read_text().split("\n## PyPSA\n")[1].split("\n## ")[0]
*RECIPE, (_, FREE_RECOURSE) = re.findall(r"^```(\w+)\n(.*?)^```", SECTION, re.MULTILINE | re.DOTALL)
BLOCKS = dict(RECIPE)


def two_stage_optimum(paths, own_prices=False):
    """The least worst cost with one set of capacities and a dispatch for each year."""
    models = []
    for path in paths:
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(path))
        models.append(highs.getLp())
    first = models[0]
    shared = np.array(["p_nom" in name for name in first.col_names_])
    own = []
    common = []
    lower = []
    upper = []
    for model in models:
        assert model.col_names_ == first.col_names_
        A = sp.csc_array((model.a_matrix_.value_, model.a_matrix_.index_, model.a_matrix_.start_)).toarray()
        A = np.vstack([A, (model if own_prices else first).col_cost_])
        own.append(A[:, ~shared])
        common.append(np.column_stack([np.append(np.zeros(model.num_row_), -1), A[:, shared]]))
        lower += [*model.row_lower_, -np.inf]
        upper += [*model.row_upper_, 0]
    whole = np.hstack([np.vstack(common), sp.block_diag(own).toarray()])
    worst_cost = np.eye(whole.shape[1])[0]
    return milp(worst_cost, constraints=LinearConstraint(whole, lower, upper), bounds=Bounds()).fun


def test_the_sidecar_gives_the_two_stage_optimum(tmp_path):
    """A snapshot has three errors, so an affine rule can take any dispatch in each of four years."""
    shutil.copytree(HERE / "pypsa", tmp_path, dirs_exist_ok=True)
    years = sorted(tmp_path.glob("year_*.lp"))
    plan = tmp_path / "plan.yaml"
    plan.write_text(BLOCKS["yaml"])
    report = rcli.solve(years[0], plan)
    assert report["objective"] == pytest.approx(two_stage_optimum(years), rel=1e-7)

    verdict = rcli.verify(years[0], plan, solution=report, models=list(map(str, years)))
    assert verdict["proven"]
    assert verdict["samples"] == len(years)
    assert verdict["joint_violation_rate"] == 0


def test_free_recourse_takes_each_years_prices(tmp_path):
    shutil.copytree(HERE / "pypsa", tmp_path, dirs_exist_ok=True)
    years = sorted(tmp_path.glob("year_*.lp"))
    plan = tmp_path / "plan.yaml"
    plan.write_text(FREE_RECOURSE)
    report = rcli.solve(years[0], plan, aim="worst-case")
    assert report["objective"] == pytest.approx(two_stage_optimum(years, own_prices=True), rel=1e-7)
    assert all("p_nom" in name for name in report["solution"])


@pytest.mark.slow
def test_the_recipe_from_start_to_end(tmp_path):
    if subprocess.run([PYTHON, "-c", "import pypsa"], capture_output=True).returncode:
        pytest.skip("pypsa is not installed")
    environment = os.environ | {"PYTHONPATH": str(ROOT / "benchmarks")}
    subprocess.run([PYTHON, "-c", BLOCKS["py"]], cwd=tmp_path, env=environment, capture_output=True, check=True)
    (tmp_path / "plan.yaml").write_text(BLOCKS["yaml"])
    solved, known, new = (
        subprocess.run([*RCLI, *shlex.split(line)[1:]], cwd=tmp_path, capture_output=True, text=True)
        for line in BLOCKS["sh"].splitlines()
    )
    assert solved.returncode == 0, solved.stderr
    assert known.returncode == 0, known.stderr
    assert "In 19 rows of the backtest, the rate of any violation is 0 " in known.stdout
    broken = int(re.search(r"in (\d+) of the 11 new years", SECTION)[1])
    assert f"In 11 rows of the backtest, the rate of any violation is {broken / 11:.3g} " in new.stdout

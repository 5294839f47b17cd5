"""Time-outs, bounds and threads of the solvers that CVXPY runs."""

import itertools
import math

import numpy as np
import pytest
from support import mps

from formats import registry
from rcli.solvers.backends import cvxpy_solvers
from rcli.solvers.backends.cvxpy import Cvxpy

pytest.importorskip("cvxpy")


def installed(name):
    solver = Cvxpy(name)
    if name not in solver.installed():
        pytest.skip(f"{name} is not installed")
    return solver


def knapsack(put, count, kind="L"):
    """Binaries in four rows of this kind. Gives the problem and its data."""
    random = np.random.default_rng(1)
    weights = random.integers(20, 99, (4, count))
    gains = random.integers(20, 99, count)
    room = weights.sum(axis=1) // 2
    columns = [
        f" x{j} cost {-gains[j]}\n" + "\n".join(f" x{j} r{i} {weights[i, j]}" for i in range(4)) for j in range(count)
    ]
    text = mps(
        "\n".join(f" {kind} r{i}" for i in range(4)),
        "\n".join(columns),
        "\n".join(f" rhs r{i} {room[i]}" for i in range(4)),
        "BOUNDS\n" + "\n".join(f" BV b x{j}" for j in range(count)),
    )
    return registry.read(put("p.mps", text)), weights, gains, room


def run(solver, problem, seconds=math.inf):
    return solver.run(solver.lower(problem).problem, {}, seconds)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("kind", ["L", "E"])
@pytest.mark.parametrize("name", ["gurobi", "cplex", "scipy"])
def test_a_time_out_is_a_limit(put, name, kind):
    claim = run(installed(name), knapsack(put, 60, kind)[0], seconds=0.0)
    assert (claim.status, claim.bound) == ("limit", None)


@pytest.mark.parametrize("name", ["gurobi", "cplex", "scipy", "glpk_mi"])
def test_the_bound_meets_the_optimum(put, name):
    problem, weights, gains, room = knapsack(put, 10)
    points = np.array(list(itertools.product([0, 1], repeat=10)))
    best = (points @ gains)[(points @ weights.T <= room).all(axis=1)].max()
    assert run(installed(name), problem).bound == pytest.approx(-best)


@pytest.mark.parametrize(
    ("name", "loose"), [("gurobi", {"MIPGap": 0.9}), ("cplex", {"cplex_params": {"mip.tolerances.mipgap": 0.9}})]
)
def test_an_incumbent_is_not_a_bound(put, monkeypatch, name, loose):
    problem = knapsack(put, 60)[0]
    best = problem.objective_value(run(installed("scipy"), problem).x)
    monkeypatch.setitem(cvxpy_solvers._SETTINGS, name.upper(), loose)
    claim = run(installed(name), problem)
    assert claim.bound <= best + 1e-6
    assert claim.bound < problem.objective_value(claim.x) - 1


@pytest.mark.parametrize(
    ("name", "threads"),
    [("gurobi", lambda model: model.Params.Threads), ("cplex", lambda model: model.parameters.threads.get())],
)
def test_the_thread_limit_reaches_the_solver(put, monkeypatch, name, threads):
    seen = []
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(
        "rcli.solvers.backends.cvxpy.reports_time_out", lambda _, result: seen.append(threads(result["model"]))
    )
    run(installed(name), knapsack(put, 5)[0])
    assert seen == [1]

"""The commands under `recourse: free`. tests/mixed compares the optima with direct models."""

import itertools
import json
import os
import subprocess
import sys

import cvxpy as cp
import highspy
import numpy as np
import pytest
from scipy.stats import norm
from support import SAMPLES, item, optimum, refusal, sidecar

import rcli

DEPOTS = SAMPLES / "depots.lp", SAMPLES / "depots.yaml"
BUDGET = SAMPLES / "depots.lp", SAMPLES / "depots-budget.yaml"
VANS = "Minimize\n obj: 90 own + 160 hired\nSubject To\n load: 12 own + 7 hired >= 40\n{}General\n own hired\nEnd\n"
LOADS = [11, 31, 47, 66]
SAVINGS = """Maximize
 obj: over_2 - 3 short_2
Subject To
 start: risky_0 + safe_0 = 100
 wealth_1: 1.1 risky_0 + 1.03 safe_0 - risky_1 - safe_1 = 0
 wealth_2: 1.1 risky_1 + 1.03 safe_1 - over_2 + short_2 = 108
End
"""
RETURNS = [1.3, 0.92]


def free(*items, waiting, **settings):
    return sidecar(*items, recourse="free", adjustable=[{"variables": waiting}], **settings)


@pytest.fixture
def vans(put):
    history = put("h.csv", "\n".join(["day,load", *(f"d{k},{load}" for k, load in enumerate(LOADS))]))
    spec = free(item("load", history=str(history)), waiting="hired", norm="scenarios", aim="expected")
    return lambda bounds="": (put("m.lp", VANS.format(bounds)), spec)


def test_whole_vans_can_wait(vans):
    hired = np.ceil(np.maximum(np.array(LOADS) - 12 * np.arange(7)[:, None], 0) / 7)
    costs = 90 * np.arange(7)[:, None] + 160 * hired
    own = costs.mean(axis=1).argmin()
    report = rcli.solve(*vans())
    assert report["solution"] == {"own": own}
    assert report["objective"] == pytest.approx(costs[own].mean())
    assert [each["objective"] for each in report["recourse"]["outcomes"]] == pytest.approx(costs[own])
    assert not report["recourse"]["mixtures"]
    decided = rcli.decide(*vans(), solution=report, observed={"load": 12 * own + 8})
    assert decided["decisions"] == {"own": own, "hired": 2}
    assert "`recourse: free`" in refusal(rcli.solve, *vans(), recourse="affine")


def test_a_scenario_without_a_recourse_is_named(vans):
    model, spec = vans("Bounds\n own <= 4\n hired <= 2\n")
    failures = [{"scenario": "d3", "shortfalls": {"load": pytest.approx(4)}}]
    assert rcli.solve(model, spec)["infeasibility"]["failures"] == failures
    verdict = rcli.verify(model, spec, solution={"own": 4})
    assert (verdict["safe"], verdict["recourse"]["failures"]) == (False, failures)
    assert verdict["joint_violation_rate"] == 0.25
    decided = rcli.decide(model, spec, solution={"own": 4}, observed={"load": 70})
    assert decided["shortfalls"] == {"load": pytest.approx(8)}
    assert "BREAK 'load'" in decided["warnings"][0]


def test_a_plan_with_half_a_van_is_unsafe(vans):
    assert "integrality of 'own'" in rcli.verify(*vans(), solution={"own": 5.5})["nominal_violation"]["of"]


@pytest.mark.parametrize("extension", ["mps", "lp"])
def test_another_solver_solves_the_written_model(tmp_path, extension):
    rcli.robustify(*DEPOTS).write(tmp_path / f"r.{extension}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"r.{extension}"))
    highs.run()
    assert "rush@snow_inland" in highs.getLp().col_names_
    assert highs.getObjectiveValue() == pytest.approx(optimum(*DEPOTS))
    highs.writeSolution(str(tmp_path / "x.sol"), 0)
    verdict = rcli.verify(*DEPOTS, solution=tmp_path / "x.sol")
    assert verdict["proven"]
    assert verdict["objective"] == pytest.approx(optimum(*DEPOTS))


@pytest.mark.parametrize("extension", ["cbf", "dat-s"])
def test_a_solution_of_a_form_without_names(tmp_path, extension):
    rcli.robustify(*DEPOTS).write(tmp_path / f"r.{extension}")
    verdict = rcli.verify(*DEPOTS, solution=rcli.solve(tmp_path / f"r.{extension}"))
    assert verdict["objective"] == pytest.approx(optimum(*DEPOTS), rel=1e-6)


@pytest.fixture
def savings(put):
    def savings(rows):
        table = "\n".join(["wealth_1:risky_0,wealth_2:risky_1", *(f"{a},{b}" for a, b in rows)])
        waiting = ["risky_{stage}", "safe_{stage}", "over_{stage}", "short_{stage}"]
        history = item("wealth_{stage}", history=str(put("h.csv", table)))
        return put("m.lp", SAVINGS), free(history, waiting=waiting, norm="scenarios", aim="expected")

    return savings


def best_second_year(wealth):
    """The risky amount and the mean utility, by a search."""
    risky = np.linspace(0, wealth, 20001)
    excess = np.outer(RETURNS, risky) + 1.03 * (wealth - risky) - 108
    utility = np.minimum(excess, 3 * excess).mean(axis=0)
    return risky[utility.argmax()], utility.max()


def test_a_tree_shares_its_early_decisions(savings):
    files = savings(itertools.product(RETURNS, repeat=2))
    report = rcli.solve(*files)
    risky = report["solution"]["risky_0"]
    utilities = [best_second_year(rate * risky + 1.03 * (100 - risky))[1] for rate in RETURNS]
    assert report["objective"] == pytest.approx(np.mean(utilities), abs=1e-3)
    assert (report["warnings"], report["recourse"]["stages"]) == ([], 3)
    assert rcli.robustify(*files).problem.n == 2 + 2 * 2 + 2 * 4
    for rate in (0.92, 1.11):  # on the tree, and off it
        decided = rcli.decide(*files, solution=report, observed={"wealth_1:risky_0": rate})
        expected, _ = best_second_year(rate * risky + 1.03 * (100 - risky))
        assert decided["decisions"]["risky_1"] == pytest.approx(expected, abs=1e-2)
        assert decided["waiting"] == ["over_2", "short_2"]


def test_a_fan_is_warned_of(savings):
    (warning,) = rcli.solve(*savings([(1.3, 0.9), (0.9, 1.3), (1.1, 1.1)]))["warnings"]
    assert "'risky_1'" in warning
    assert "foresees" in warning


@pytest.mark.parametrize("recourse", ["free", "affine"])
def test_drawn_scenarios_are_tested_on_fresh_samples(put, recourse):
    model = put(
        "m.lp", "Minimize\n obj: make + 3 rush\nSubject To\n need: make + rush >= 100\nBounds\n rush <= 5\nEnd\n"
    )
    spec = free(item("need", absolute=10, parts=["constant"]), waiting="rush", aim="expected")
    report = rcli.solve(model, spec, scenarios=12, recourse=recourse)
    fresh = report["fresh_samples"]
    true_rate = norm.sf(report["solution"]["make"] + 5, 100, 10)
    assert fresh["failure_rate"] > true_rate - 4 * np.sqrt(true_rate / fresh["samples"])
    if recourse == "free":  # A rule may also break its bound at the other end.
        assert fresh["failure_rate"] < true_rate + 4 * np.sqrt(true_rate / fresh["samples"])


def test_uncertain_squares_and_ordered_sets_are_copied(put):
    text = (
        "Minimize\n obj: x + [ 2 y ^ 2 + 2 w ^ 2 ] / 2\nSubject To\n need: x + y + w >= 4\nSOS\n s: S1:: y:1 w:2\nEnd\n"
    )
    years = [text.replace("2 y", f"{2 * a} y").replace(">= 4", f">= {need}") for a, need in [(0.25, 4), (3, 6)]]
    files = [str(put(f"y{k}.lp", year)) for k, year in enumerate(years)]
    spec = free({"history": {"models": files}}, waiting=["y", "w"], norm="scenarios", aim="expected")
    x = np.linspace(0, 6, 60001)
    costs = x + (0.25 * np.maximum(4 - x, 0) ** 2 + (6 - x) ** 2) / 2
    assert optimum(put("m.lp", text), spec) == pytest.approx(costs.min(), rel=1e-5)


def test_the_helpers_of_cvxpy_wait_too():
    need = cp.Parameter(name="need", value=5.0)
    x = cp.Variable(name="x")
    y = cp.Variable(name="y", bounds=[-1, 1])
    problem = cp.Problem(cp.Minimize(0.1 * x + cp.abs(x + y - need)))
    needs = np.array([[1.0], [4.0], [9.0]])
    spec = free({"parameters": "need", "history": needs}, waiting="y", norm="scenarios", aim="expected")
    grid = np.linspace(0, 10, 1001)
    assert optimum(problem, spec) == pytest.approx(
        (0.1 * grid + np.maximum(abs(grid - needs) - 1, 0).mean(axis=0)).min()
    )
    assert y.value is None


def test_a_sweep_and_a_job_over_a_set(put, tmp_path):
    points = rcli.sweep(*BUDGET, "gamma", [0, 1.5, 3], samples=200)["points"]
    assert points[0]["objective"] == pytest.approx(optimum(BUDGET[0]))
    assert points[1]["objective"] == pytest.approx(optimum(*BUDGET))
    assert points[0]["violation_rate"] > points[2]["violation_rate"] == 0
    job = {"command": "solve", "problem": str(BUDGET[0]), "sidecar": str(BUDGET[1]), "recourse": ["affine", "free"]}
    rcli.batch(put("jobs.yaml", {"jobs": [job | {"output": "{recourse}.json"}]}), tmp_path / "results.jsonl")
    assert "rush" in json.loads((tmp_path / "affine.json").read_text())
    assert "rush" not in json.loads((tmp_path / "free.json").read_text())


def test_the_model_over_a_set_says_that_it_lists_worst_cases():
    counterpart = rcli.robustify(*BUDGET)
    assert "worst cases that were found" in counterpart.warnings()[0]
    assert optimum(counterpart.problem) == pytest.approx(optimum(*BUDGET), rel=1e-4)
    assert "--calibrate" in refusal(rcli.solve, *BUDGET, calibrate=True)


@pytest.mark.slow
def test_a_program_that_has_run_highs_with_other_threads():
    program = f"""
import highspy, rcli
highs = highspy.Highs()
highs.silent()
highs.setOptionValue("threads", 3)
highs.run()
assert rcli.solve(*{tuple(map(str, BUDGET))})["status"] == "optimal"
"""
    subprocess.run([sys.executable, "-c", program], env=os.environ | {"OMP_NUM_THREADS": "1"}, check=True)


def test_a_solvers_leftover_does_not_open_a_site(put):
    text = "Min\n obj: 9 open + y\nSubject To\n need: y >= 5\n gate: y - 1e9 open <= 0\nBinary\n open\nEnd\n"
    spec = free(item("need", absolute=1, parts=["constant"]), waiting="y", norm="linf")
    assert rcli.verify(put("m.lp", text), spec, solution={"open": 1e-7}, samples=5)["safe"] is False


def test_a_branch_of_weight_zero_gets_its_best_decision(savings, put):
    model, spec = savings([])
    rows = [f"{a},{b},{int(a > 1)}" for a, b in itertools.product(RETURNS, repeat=2)]
    table = put("w.csv", "\n".join(["wealth_1:risky_0,wealth_2:risky_1,chance", *rows]))
    spec["uncertain"][0]["history"] = {"file": str(table), "weights": "chance"}
    report = rcli.solve(model, spec)
    decided = rcli.decide(model, spec, solution=report, observed={"wealth_1:risky_0": 0.92})
    risky = report["solution"]["risky_0"]
    expected, _ = best_second_year(0.92 * risky + 1.03 * (100 - risky))
    assert decided["decisions"]["risky_1"] == pytest.approx(expected, abs=1e-2)
    other = rcli.decide(model, spec, solution=report, observed={"wealth_1:risky_0": 0.92}, aim="worst-case")
    assert "Repeat --aim" in other["warnings"][0]


def test_a_row_that_barely_passes_does_not_end_the_search(put):
    """The miss in `gap` is within the tolerance of such large values. `need` has no recourse."""
    rows = " gap: high - low >= 1\n need: stock + y >= 10\n"
    model = put("m.lp", f"Min\n obj: high + stock + y\nSubject To\n{rows}Bounds\n y <= 1\nEnd\n")
    items = [item(name, absolute=delta, parts=["constant"]) for name, delta in [("gap", 0.1), ("need", 5)]]
    spec = free(*items, waiting="y", norm="linf")
    plan = {"high": 1e6 + 1.05, "low": 1e6, "stock": 10}
    assert rcli.verify(model, spec, solution=plan, samples=5)["safe"] is False
    assert rcli.verify(model, spec, solution=plan | {"stock": 14}, samples=5)["proven"]

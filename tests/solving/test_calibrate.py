"""`--calibrate` pays for about epsilon, and its claims are true as often as it says."""

import json

import numpy as np
import pytest
from scipy.stats import binom, chi2, norm
from support import BLEND, TRUSS, cbf, counterpart, item, optimum, refusal, sidecar

import rcli
from rcli.model.plan import Plan
from rcli.solving.calibration import evidence
from rcli.verification.evaluate import evaluate


def norm_of_errors(put, tail, cones=1):
    """Minimise Σt with t ≥ ‖z‖ in each cone, so that the true rate of each is P(χ² > t²)."""
    size, each = tail + 1, range(cones)
    text = cbf(
        VAR=f"{cones} 1|F {cones}",
        CON=f"{cones * size} {cones}|" + "|".join([f"Q {size}"] * cones),
        OBJACOORD=f"{cones}|" + "|".join(f"{k} 1" for k in each),
        ACOORD=f"{cones}|" + "|".join(f"{k * size} {k} 1" for k in each),
    )
    return rcli.read(put("p.cbf", text)), item(entries=[{"at": 1 + k, "delta": 1} for k in range(tail)])


@pytest.mark.slow
def test_samples_bring_the_true_rate_near_epsilon(put):
    problem, errors = norm_of_errors(put, 12)
    spec = sidecar(errors, epsilon=0.01)
    report = rcli.solve(problem, spec, calibrate=True)
    (row,), found = report["constraints"], report["calibration"]
    assert 0.008 < chi2.sf(report["objective"] ** 2, 12) <= row["bound"] <= 0.01
    assert (row["bound_source"], found["evidence"], found["confidence"]) == ("samples", "samples", 0.9999)
    assert found["objective_before"] == pytest.approx(optimum(problem, spec))
    assert optimum(rcli.robustify(problem, spec, calibrate=True).problem) == pytest.approx(report["objective"])


def test_joint_samples(put):
    problem, errors = norm_of_errors(put, 6, cones=3)
    report = rcli.solve(problem, sidecar(errors, epsilon=0.05, joint=True), calibrate=True)
    true = 1 - np.prod(chi2.cdf(np.array(list(report["solution"].values())) ** 2, 6))
    assert 0.04 < true <= report["joint_bound"] <= 0.05


def test_a_linear_row_beside_sampled_cones_does_not_hide_their_risk():
    spec = {"method": "tight", "epsilon": 0.01, "uncertain": [{"constraints": "*", "relative": 0.01}]}
    robust = counterpart(TRUSS[0], spec)
    x = np.array(list(rcli.solve(TRUSS[0], spec)["solution"].values()))
    point = evaluate(robust.model, Plan(x), None)
    known = evidence.Evidence(robust, point, robust.protection.epsilon, 0.99)
    assert point.linear.any() and known.sampled.any()
    assert known.critical_factors(point, few_samples=True)[known.sampled].min() < 3


@pytest.mark.slow
def test_claims_are_false_no_more_often_than_the_confidence_allows(put, monkeypatch):
    """With no allowance for the search's noise, many trials are too risky, and only the fresh samples stop them."""
    problem, errors = norm_of_errors(put, 4)
    start = evidence.Evidence.__init__

    def reckless(self, *arguments):
        start(self, *arguments)
        self.rate = self.epsilon

    monkeypatch.setattr(evidence.Evidence, "__init__", reckless)
    monkeypatch.setattr(evidence, "_MOST_FAILURES", 60)
    monkeypatch.setattr("rcli.solving.calibration.search._ROUNDS", 2)
    false = claims = 0
    for seed in range(220):
        monkeypatch.setattr(evidence, "_SEARCH_SEED", 10 * seed)
        monkeypatch.setattr(evidence, "_FRESH_SEED", 10 * seed + 5)
        report = rcli.solve(problem, sidecar(errors, epsilon=0.2, confidence=0.7), calibrate=True)
        claims += report["calibration"]["evidence"] == "samples"
        false += chi2.sf(report["objective"] ** 2, 4) > report["constraints"][0]["bound"]
    assert claims > 100
    assert 0 < false <= binom.isf(0.01, 220, 0.3)


def test_joint_risk_goes_to_the_rows_that_bind():
    spec = sidecar(item(relative=0.015, parts="coefficients"), epsilon=0.01, joint=True)
    report = rcli.solve(BLEND[0], spec, calibrate=True)
    problem, x = rcli.read(BLEND[0]), np.array(list(report["solution"].values()))
    sigma, values = 0.015 * np.sqrt((problem.A**2) @ x**2), problem.row_values(x)
    lower, upper = problem.row_limits()
    true = (norm.sf((values - lower) / sigma) + norm.sf((upper - values) / sigma))[lower != upper].sum()
    assert 0.0095 < true <= 0.01
    assert (report["joint_bound"], report["calibration"]["evidence"]) == (pytest.approx(true, rel=1e-3), "proof")
    assert report["objective"] < report["calibration"]["objective_before"]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"epsilon": 1e-9}, {"epsilon": 1e-3, "distribution": "bounded"}], ids=str)
def test_without_samples_it_uses_the_proof(settings):
    report = rcli.solve(*TRUSS, calibrate=True, **settings)
    assert (report["calibration"]["evidence"], report["calibration"]["samples"]) == ("proof", 0)
    assert report["objective"] <= report["calibration"]["objective_before"]
    assert report["constraints"][0]["bound_at_solution"] <= settings["epsilon"]
    assert any("too small to be sampled" in text for text in report["warnings"]) == ("distribution" not in settings)


def test_verify_judges_by_the_risk_alone(put, cli):
    problem, errors = norm_of_errors(put, 12)
    spec, edge = put("s.yaml", sidecar(errors, epsilon=0.01)), chi2.isf(0.01, 12) ** 0.5
    for t, plain, by_risk in ((1.01 * edge, 5, 0), (0.95 * edge, 5, 5), (3 * edge, 0, 0)):
        arguments = "verify", problem.path, spec, "--solution", put("x.sol", f"x0 {t}"), "--samples", 30_000
        cli(*arguments, "--omega", 6, code=plain)
        assert cli(*arguments, "--calibrate", "--json", code=by_risk)["proven"] == (t > 2 * edge)


@pytest.mark.slow
def test_sweep_and_batch(put, cli, tmp_path):
    problem, errors = norm_of_errors(put, 12)
    spec = put("s.yaml", sidecar(errors, epsilon=0.1))
    (point,) = rcli.sweep(problem, spec, "epsilon", [0.1], calibrate=True)["points"]
    assert (point["evidence"], point["violation_rate"]) == ("samples", pytest.approx(0.09, abs=0.01))
    jobs = put("j.yaml", {"jobs": [{"command": "solve", "problem": "p.cbf", "sidecar": "s.yaml", "calibrate": True}]})
    cli("batch", jobs, "-o", tmp_path / "r.jsonl")
    assert json.loads((tmp_path / "r.jsonl").read_text())["report"]["objective"] == pytest.approx(point["objective"])


def test_it_needs_an_epsilon():
    assert "aims at an `epsilon`" in refusal(rcli.solve, *BLEND, omega=2, calibrate=True)


def test_a_calibration_without_an_optimum_says_so():
    report = rcli.robustify(*BLEND, calibrate=True, time_limit=1e-9).report()
    assert not report["calibration"]["shrunk"]
    assert "no set has shrunk" in report["warnings"][-1]


def test_a_stated_objective_that_is_not_tested_gets_a_warning():
    spec = sidecar({"objective": True, "relative": 0.02}, epsilon=0.05)
    report = rcli.solve(BLEND[0], spec, calibrate=True)
    honest, boastful = (
        rcli.verify(BLEND[0], spec, solution=report | {"objective": value}, calibrate=True, samples=100)["warnings"]
        for value in (report["objective"], 200.0)
    )
    assert honest == [] and "NOT tested" in boastful[0]

"""Under `joint`, calibration counts the samples in which any row fails; and it keeps to its time."""

import itertools
import time

import numpy as np
import pytest
from support import item, sidecar

import rcli
from rcli.solvers import nominal
from rcli.solvers.engine import Answer, Engine

ROWS = 1 + 0.03 * np.random.default_rng(5).random((20, 3))
PLACES = {f"p{j}": {"places": [{"constraint": "r*", "variable": f"x{j}"}]} for j in range(3)}
SHARED = sidecar({"parameters": "p*", "relative": 0.04}, parameters=PLACES, epsilon=0.1, joint=True)


@pytest.fixture
def model(put):
    rows = [f" r{k}: {a} x0 + {b} x1 + {c} x2 <= 7000" for k, (a, b, c) in enumerate(ROWS.tolist())]
    return put("m.lp", "\n".join(["Maximize", " obj: x0 + x1 + x2", "Subject To", *rows, "End", ""]))


def real_risk(report):
    x = np.array(list(report["solution"].values()))
    made = x * (1 + 0.04 * np.random.default_rng(0).normal(size=(100_000, 3)))
    return (made @ ROWS.T > 7000).any(axis=1).mean()


@pytest.mark.slow
def test_rows_that_fail_together_use_their_whole_risk(model):
    report = rcli.solve(model, SHARED, calibrate=True)
    assert report["calibration"]["evidence"] == "samples"
    assert 0.08 < real_risk(report) <= report["joint_bound"] <= 0.1
    assert rcli.verify(model, SHARED, solution=report, calibrate=True)["safe"]


def test_rows_that_fail_apart_keep_their_proof(model):
    spec = sidecar(item("r*", relative=0.04), epsilon=0.1, joint=True)
    assert rcli.solve(model, spec, calibrate=True)["calibration"]["evidence"] == "proof"


@pytest.mark.slow
@pytest.mark.parametrize("readings", [60, 120, 400])
def test_a_claim_holds_however_early_the_time_runs_out(model, monkeypatch, readings):
    """Each reading of the clock takes an hour."""
    clock = itertools.count(step=3600.0)
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    report = rcli.solve(model, SHARED, calibrate=True, time_limit=3600.0 * readings)
    assert next(clock) < 3600 * (readings + 30)
    assert real_risk(report) <= report["joint_bound"] <= 0.1 + 1e-9


def test_a_hard_nominal_solve_leaves_the_time_to_the_robust_one(model, monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    given = []
    monkeypatch.setattr(Engine, "solve", lambda engine, _: given.append(engine.seconds) or Answer("limit"))
    engine = Engine(time_limit=100)
    nominal.finished(nominal.first_try(rcli.read(model), engine), rcli.read(model), engine)
    assert given == [10, 100]


@pytest.mark.slow
def test_a_calibrated_point_that_misses_a_fixed_set_is_not_used(model, monkeypatch):
    monkeypatch.setattr("rcli.solving.solve.holds_on_fixed_sets", lambda solved: False)
    report = rcli.solve(model, SHARED, calibrate=True)
    assert not report["calibration"]["shrunk"]
    assert report["objective"] == pytest.approx(rcli.solve(model, SHARED)["objective"])

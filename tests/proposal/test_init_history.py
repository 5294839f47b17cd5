"""`init --history` finds the numbers that a file's columns stand for."""

import numpy as np
import pytest
import yaml
from support import SAMPLES, refusal

import rcli

MODEL = """Minimize
 cost: 3 wind_1 + 4 wind_2 + 50 gas
Subject To
 load_1: wind_1 + gas >= 900
 load_2: wind_2 + gas >= 700
 fumes: 0.2 wind_1 + 0.3 wind_2 + 8 gas <= 90000
Bounds
 wind_1 <= 120
 wind_2 <= 180
End
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("means", "selectors"),
    [
        ({"load_1": 900, "load_2": 700}, [{"constraints": ["load_*"]}]),
        ({"wind_1": 120, "wind_2": 180}, [{"upper_bounds": ["wind_*"]}]),
        ({"wind_1": 3, "wind_2": 4}, [{"objective": True}]),
        ({"wind_1": 0.2, "wind_2": 0.3}, [{"constraints": ["fumes"]}]),
        ({"1": 900, "2": 700}, [{"constraints": ["load_*"]}]),
        ({"load_1": 900, "load_2": 700, "objective:gas": 50}, [{"constraints": ["load_*"]}, {"objective": True}]),
    ],
)
def test_columns_are_matched_by_name_and_mean(put, means, selectors):
    rows = np.array(list(means.values())) * np.random.default_rng(0).normal(1, 0.05, (150, len(means)))
    lines = [",".join(["day", *means]), *(",".join([f"d{k}", *map(str, row)]) for k, row in enumerate(rows))]
    model = put("m.lp", MODEL)
    history = put("h.csv", "\n".join([*lines, ""]))
    text = rcli.init(model, history=history)
    items = yaml.safe_load(text)["uncertain"]
    assert [{key: item[key] for key in item if key != "history"} for item in items] == selectors
    report = rcli.solve(model, put("u.yaml", text))
    assert report["status"] == "optimal"
    assert report["warnings"] == []


def test_headings_that_match_nothing_are_refused(put):
    assert "No heading (World, " in refusal(rcli.init, put("m.lp", MODEL), history=SAMPLES / "returns.csv")


@pytest.mark.slow
def test_a_backtest_holds_a_calibrated_objective_to_its_stated_value(put):
    model = SAMPLES / "funds.lp"
    history = {"file": SAMPLES / "returns.csv", "names": "share({})"}
    spec = {"epsilon": 0.05, "uncertain": [{"objective": True, "history": history}]}
    report = rcli.solve(model, spec, calibrate=True)
    later = np.loadtxt(SAMPLES / "later.csv", delimiter=",", skiprows=1, usecols=range(1, 7))
    short = (later @ list(report["solution"].values()) < report["objective"]).mean()
    options = {"calibrate": True, "history": SAMPLES / "later.csv"}
    assert 0 < rcli.verify(model, spec, solution=report, **options)["joint_violation_rate"] == short
    assert "states no objective" in rcli.verify(model, spec, solution=report["solution"], **options)["warnings"][0]


def history_of(put, shift, count=400):
    rows = np.random.default_rng(1).normal(shift, 50, (count, 2))
    return put("h.csv", "\n".join(["load_1,load_2", *(f"{a},{b}" for a, b in rows), ""]))


def test_columns_about_zero_are_taken_for_errors(put):
    assert "holds: errors" in rcli.init(put("m.lp", MODEL), history=history_of(put, 0))


@pytest.mark.parametrize(("shift", "count", "says"), [(15, 400, "the bounds assume zero"), (0, 5, "only 5 rows")])
def test_a_history_that_is_a_poor_covariance_is_warned_of(put, shift, count, says):
    errors = {"constraints": "load_*", "history": {"file": history_of(put, shift, count), "holds": "errors"}}
    spec = {"epsilon": 0.05, "distribution": "normal", "uncertain": [errors]}
    assert any(says in warning for warning in rcli.robustify(put("m.lp", MODEL), spec).warnings())


def test_a_backtest_of_errors(put):
    spec = {"epsilon": 0.05, "uncertain": [{"constraints": "load_*", "absolute": 50, "parts": "constant"}]}
    report = rcli.verify(put("m.lp", MODEL), spec, nominal=True, history=history_of(put, 0), holds="errors")
    assert report["constraints"][0]["violation_rate"] == pytest.approx(0.5, abs=0.08)

"""`rcli.simulate`. tests/mixed compares each sample's outcome with a plain loop."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from support import SAMPLES, item, refusal, sidecar

import rcli
from rcli.runtime import progress
from rcli.solvers.engine import Answer, Engine
from rcli.solvers.warm import WarmLP

PLAN = SAMPLES / "plan.lp", SAMPLES / "plan.yaml"
ORDER = "Min\n obj: make + {} rush\nSubject To\n need: make + rush >= 100\nBounds\n rush <= {}\nEnd\n"
NEED = sidecar(item("need", absolute=10, parts=["constant"]), adjustable=[{"variables": "rush"}], epsilon=0.01)


def test_rates_and_their_intervals_cover_the_truth(put):
    report = rcli.simulate(put("m.lp", ORDER.format(3, 10)), NEED, samples=4000)
    nominal = report["plans"]["nominal"]
    assert nominal["interval"][0] < norm.sf(1) < nominal["interval"][1]
    (shortfall,) = nominal["shortfalls"]
    assert shortfall["mean"] == pytest.approx(10 * (norm.pdf(1) / norm.sf(1) - 1), rel=0.1)
    intervals = report["plans"]["foresight"]["intervals"]
    for name, truth in {"mean": 100, "median": 100, "p95": norm.ppf(0.95, 100, 10)}.items():
        assert intervals[name][0] < truth < intervals[name][1]
    assert report["worth_it"] is None
    assert "worse by" in report["verdict"]


def test_a_plan_that_buys_nothing_is_called_so(put):
    history = pd.DataFrame({"need": [97.0, 99.0, 100.5, 101.0, 102.0]})
    report = rcli.simulate(put("m.lp", ORDER.format(3, 10)), NEED, history=history)
    assert report["worth_it"] is False
    assert "NOT worth its price" in report["verdict"]


def test_no_plan_uses_an_error_before_its_stage(put):
    """Stock bought in stage 1 is cheap, but only foresight knows how much stage 2 will need."""
    text = "Min\n obj: buy_1 + 5 buy_2\nSubject To\n need_1: buy_1 >= 10\n need_2: buy_1 + buy_2 >= 30\nEnd\n"
    needs = item("need_{stage}", absolute=5, parts=["constant"])
    spec = sidecar(needs, norm="linf", adjustable=[{"variables": "buy_{stage}"}])
    plans = rcli.simulate(put("m.lp", text), spec, history=pd.DataFrame({"need_1": [10], "need_2": [34]}))["plans"]
    assert {name: plan["mean"] for name, plan in plans.items()} == pytest.approx(
        {"nominal": 30 + 5 * 4, "robust": 35, "foresight": 34}
    )


def test_a_solvers_failure_counts_neither_way(put, monkeypatch):
    model = put("m.lp", ORDER.format(3, 10))
    monkeypatch.setattr(WarmLP, "solve_each", lambda lp, variants: _nothing_solved(lp, len(variants.constants)))
    monkeypatch.setattr(Engine, "solve", lambda *_: Answer("failed"))
    report = rcli.simulate(model, NEED, plans={"mine": {"make": 50}}, samples=7)
    mine = report["plans"]["mine"]
    assert (mine["unsolved"], mine["samples"], mine["failure_rate"], mine["shortfalls"]) == (7, 0, None, [])
    assert "count neither way" in report["warnings"][0]


def _nothing_solved(lp, count):
    return np.zeros(count, bool), np.zeros((count, len(lp._units.column)))


@pytest.mark.slow
def test_the_results_do_not_depend_on_the_workers():
    assert rcli.simulate(*PLAN, samples=2100, workers=2) == rcli.simulate(*PLAN, samples=2100)


def test_ctrl_c_keeps_the_samples_that_are_done(put, monkeypatch):
    def interrupt(step):
        if step.startswith("Playing the samples, 2,048"):
            raise KeyboardInterrupt

    model = put("m.lp", ORDER.format(3, 10))
    whole = rcli.simulate(model, NEED, samples=2048, plans="foresight")
    monkeypatch.setattr(progress, "listeners", [interrupt])
    cut = rcli.simulate(model, NEED, samples=9000, plans="foresight")
    assert (cut["interrupted"], cut["samples"], cut["plans"]) == (True, 2048, whole["plans"])


@pytest.mark.slow
def test_names_stay_text_in_the_sheet_and_the_plot(put, cli, tmp_path):
    model = put("m.mps", "NAME t\nROWS\n N o\n G =1+1\nCOLUMNS\n x o 1 =1+1 1\nRHS\n r =1+1 5\nENDATA\n")
    spec = put("u.yaml", sidecar(item("*", absolute=1, parts=["constant"]), omega=2))
    mine = put("=$a_$.json", '{"x": 0}')
    cli(
        "simulate",
        model,
        spec,
        "--plan",
        mine,
        "--samples",
        3,
        "--csv",
        tmp_path / "s.csv",
        "--plot",
        tmp_path / "s.svg",
    )
    header, first, *_ = (tmp_path / "s.csv").read_text().splitlines()
    assert header == "sample,'=$a_$,'=$a_$ status,'=$a_$ shortfall,'=1+1"
    assert first.startswith("1,,short,'=1+1,")
    assert (tmp_path / "s.svg").exists()


def test_an_infeasible_robust_plan_leaves_the_others(put):
    model = put("m.lp", ORDER.format(3, 10).replace("End", " make <= 101\nEnd"))
    plans = rcli.simulate(model, NEED, samples=50)["plans"]
    assert (plans["robust"]["status"], plans["robust"]["failure_rate"]) == ("infeasible", None)
    assert plans["nominal"]["samples"] == 50


def test_bad_plans_are_refused(put):
    model = put("m.lp", ORDER.format(3, 10))
    assert "'robsut' is neither" in refusal(rcli.simulate, model, NEED, plans=["robsut"])
    assert "'nominal' is taken" in refusal(rcli.simulate, model, NEED, plans=[put("nominal.json", "{}")])


def test_a_difference_that_may_be_chance_is_given_with_its_size(put):
    report = rcli.simulate(put("m.lp", ORDER.format(3, 10)), NEED, history=pd.DataFrame({"need": [100.0, 109.0]}))
    assert report["worth_it"] is None
    assert "on average, though that may be chance" in report["verdict"]


def test_the_sheet_never_replaces_an_input(put):
    model = put("m.lp", ORDER.format(3, 10))
    table = put("h.csv", "need\n95\n104\n")
    spec = sidecar(item("need", history=str(table)), norm="scenarios")
    other = put("other.lp", ORDER.format(3, 10).replace("100", "99"))
    assert "input" in refusal(rcli.simulate, model, spec, csv=table)
    assert "input" in refusal(rcli.simulate, model, spec, models=str(other), csv=other)

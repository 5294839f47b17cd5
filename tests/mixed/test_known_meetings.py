"""Places where two features meet, with values that can be worked out by hand."""

import numpy as np
import pytest
from support import item, optimum, sidecar

import rcli


def lp(objective, *rows, bounds=""):
    return "\n".join(
        ["Minimize", f" obj: {objective}", "Subject To", *(f" {row}" for row in rows), "Bounds", bounds, "End", ""]
    )


def history(**columns):
    return {"data": np.array(list(columns.values()), float).T, "labels": list(columns)}


def test_a_selected_objective_that_stays_certain_is_still_the_objective(put):
    path = put("m.lp", lp("4 a + 7 b", "need: a + b >= 20", "cap: a <= 15"))
    errors = {"objective": True, "relative": 0.1, "skip_round": True}, item("need", absolute=2, parts="constant")
    assert optimum(path, sidecar(*errors, norm="linf")) == pytest.approx(4 * 15 + 7 * 7)


@pytest.mark.parametrize("expand", [True, "squares"])
def test_an_uncertain_equality_is_never_substituted(put, expand):
    path = put("m.lp", lp("x + [ 2 t ^ 2 ] / 2", "demand: x + t = 6", bounds=" t free"))
    errors = item("demand", absolute=1, parts="constant")
    report = rcli.solve(path, sidecar(errors, norm="linf", expand=expand, adjustable=[{"variables": ["x", "t"]}]))
    assert report["objective"] == pytest.approx(7 - 0.5 + 0.25, rel=1e-4)
    assert report["warnings"] == []


def test_the_expected_objective_over_scenarios_is_their_mean(put):
    path = put("m.lp", lp("a + 3 b", "need: a + b >= 1"))
    spec = sidecar({"objective": True, "history": history(a=[1, 4, 7], b=[2, 3, 5])}, norm="scenarios", aim="expected")
    report = rcli.solve(path, spec)
    assert report["solution"] == pytest.approx({"a": 0, "b": 1})
    assert [report["objective"], report["expected_objective"]] == pytest.approx([10 / 3, 10 / 3])
    assert report["guaranteed_objective"] == pytest.approx(5)


def test_an_aim_without_effect_is_warned_of(put):
    spec = sidecar({"objective": True, "relative": 0.1}, norm="linf", aim="expected")
    report = rcli.solve(put("m.lp", lp("2 a", "need: a >= 1")), spec)
    assert report["objective"] == pytest.approx(2.2)
    assert "`aim: expected` has no effect" in report["warnings"][0]


@pytest.mark.parametrize("together", ["scenarios", "covariance", "limits"])
def test_equalities_that_move_together_need_only_one_variable(put, together):
    path = put("m.lp", lp("a + y + b", "one: a + y = 20", "two: b + y = 15"))
    both = ["one", "two"]
    spec = {
        "scenarios": sidecar(item(both, history=history(one=[22, 18], two=[17, 13])), norm="scenarios"),
        "covariance": sidecar(item(both, covariance={"data": np.ones((2, 2)), "labels": both}), omega=2),
        "limits": sidecar(
            item(both, absolute=2, parts="constant"),
            norm="linf",
            limits=[{"sum": {"one": 1, "two": -1}, "at_least": 0, "at_most": 0}],
        ),
    }[together] | {"adjustable": [{"variables": "y"}]}
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(22, rel=1e-5)
    assert rcli.verify(path, spec, solution=report, samples=1000)["proven"]
    # Only a law that ties the errors keeps the equalities with certainty.
    assert report["constraints"][0]["bound"] == (0 if together == "covariance" else None)


@pytest.mark.parametrize("observes", ["one", "*"])
@pytest.mark.parametrize(
    "limits",
    [
        [{"sum": "*", "at_least": 0, "at_most": 0}],
        [{"sum": "*", "at_least": 0}, {"sum": "*", "at_most": 0}],
        [{"sum": {"one": 3, "two": 3}, "at_most": 0}, {"sum": {"two": -0.1, "one": -0.1}, "at_most": 0}],
    ],
)
def test_errors_that_a_limit_cancels_need_no_slope(put, limits, observes):
    path = put("m.lp", lp("x + 2 y", "total: x + y = 10", "cap: x <= 8"))
    parameters = {name: {"value": 5, "places": [{"constraint": "total", "factor": 1}]} for name in ("one", "two")}
    spec = sidecar({"parameters": "*", "absolute": 1}, norm="linf", parameters=parameters, limits=limits)
    report = rcli.solve(path, spec | {"adjustable": [{"variables": "y", "observes": observes}]})
    assert [report["objective"], report["static_objective"]] == pytest.approx([12, 12])


def test_the_nominal_plan_is_not_just_called_safe_when_only_its_cost_is_uncertain(put):
    path = put("m.lp", lp("2 a", "need: a >= 1"))
    cost = {"objective": True, "relative": 0.1}
    (warning,) = rcli.verify(path, sidecar(cost, norm="linf"), nominal=True)["warnings"]
    assert "Only the objective is uncertain" in warning
    assert not rcli.verify(path, sidecar(cost, item("need", relative=0.1), norm="linf"), nominal=True)["warnings"]


def test_scenarios_need_not_meet_an_equality_at_the_models_own_numbers(put):
    path = put("m.lp", lp("a + y + b", "one: a + y = 20", "two: b + y = 15"))
    errors = item(["one", "two"], history=history(one=[21, 23], two=[18, 20]))
    assert optimum(path, sidecar(errors, norm="scenarios", adjustable=[{"variables": "y"}])) == pytest.approx(23)


@pytest.mark.slow
def test_calibration_on_a_history_never_costs_more(put):
    path = put("m.lp", lp("a", "p: a >= 100"))
    for seed in range(8):
        spec = sidecar(item("p", history=history(p=np.random.default_rng(seed).gamma(2, 5, 70) + 90)), epsilon=0.05)
        assert optimum(path, spec, calibrate=True) <= optimum(path, spec)


@pytest.mark.parametrize("other", [{"history": history(p=[9, 14]), "norm": "scenarios"}, {"absolute": 1, "omega": 2}])
def test_a_calibrated_verdict_still_covers_the_sets_that_do_not_shrink(put, other):
    path = put("m.lp", lp("a + b", "p: a >= 10", "q: b >= 10"))
    spec = sidecar(item("p", parts="constant", **other), item("q", absolute=1, parts="constant", epsilon=0.05))
    report = rcli.verify(path, spec, solution={"a": 11.9, "b": 15}, calibrate=True, samples=1000)
    assert [(row["name"], row["judged_by"], row["safe"]) for row in report["constraints"]] == [
        ("p", "set", False),
        ("q", "risk", True),
    ]


def test_verifying_the_nominal_optimum_says_that_nothing_reacts(put):
    path = put("m.lp", lp("a + 3 y", "need: a + y >= 10"))
    spec = sidecar(item("need", absolute=1, parts="constant"), norm="linf", adjustable=[{"variables": "y"}])
    assert "nothing reacts" in rcli.verify(path, spec, nominal=True, samples=1000)["warnings"][0]

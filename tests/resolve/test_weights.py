"""A history's `weights`."""

import numpy as np
import pandas as pd
import pytest
from support import item, refusal, sidecar

import rcli
from rcli.api.inputs import as_resolved

MODEL = "Minimize\n cost: x + 3 y\nSubject To\n a: x + y >= {}\n b: x >= 1\nBounds\n x <= 2\nEnd\n"
WIDE = "scenario,a,b,chance\nlow,8,1,1\nmid,10,1.5,3\ntop,15,0.5,0\n"
LONG = "scenario,label,value,chance\nlow,a,8,1\nlow,b,1,1\nmid,a,10,3\nmid,b,1.5,\ntop,a,15,0\ntop,b,0.5,0\n"
LAYOUTS = {
    "wide": WIDE,
    "with a gap and a total": WIDE + "odd,9,,7\nTotal,42,3,11\n",
    "transposed": "label,low,mid,top\na,8,10,15\nchance,1,3,0\nb,1,1.5,0.5\n",
    "long": LONG,
    "long, values unnamed": LONG.replace("value", "tons"),
    "long, as a label": "scenario,label,value\n"
    + "".join(
        f"{row[0]},{name},{cell}\n"
        for row in [line.split(",") for line in WIDE.split()[1:]]
        for name, cell in zip(["a", "b", "chance"], row[1:], strict=True)
    ),
}
MEAN = 2 + 3 * (0.25 * 6 + 0.75 * 8)  # x is 2, and y covers the rest of a


@pytest.fixture
def model(put):
    return put("m.lp", MODEL.format(10))


def spec(*items, **settings):
    return sidecar(*items, **{"norm": "scenarios", "aim": "expected", "adjustable": [{"variables": "y"}]} | settings)


def weighted(put, text, names=("a", "b"), name="h.csv"):
    return item(list(names), history={"file": str(put(name, text)), "weights": "chance"})


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_mean_follows_the_weights(model, put, layout):
    report = rcli.solve(model, spec(weighted(put, LAYOUTS[layout])))
    assert report["objective"] == pytest.approx(MEAN)
    assert report["expected_objective"] == pytest.approx(MEAN)
    assert report["tables"][0]["weighted"]
    assert not any("chance" in warning for warning in report["warnings"])


def test_a_frame_has_weights(model, put):
    history = {"data": pd.read_csv(put("h.csv", WIDE), index_col=0), "weights": "chance"}
    assert rcli.solve(model, spec(item(["a", "b"], history=history)))["objective"] == pytest.approx(MEAN)


def test_joined_histories_share_the_weights(model, put):
    plain = item("b", history=str(put("b.csv", "b\n1\n1.5\n0.5\n")))
    assert rcli.solve(model, spec(plain, weighted(put, WIDE, "a")))["objective"] == pytest.approx(MEAN)
    other = weighted(put, "b,chance\n1,1\n1.5,1\n0.5,1\n", "b", "b.csv")
    assert "weights differ" in refusal(rcli.solve, model, spec(other, weighted(put, WIDE, "a")))


def test_exports_take_a_list_and_go_by_their_stems(model, put):
    files = [str(put(f"y{demand}.lp", MODEL.format(demand))) for demand in (8, 10, 15)]
    stated = spec({"history": {"models": files, "weights": [1, 3, 0]}})
    assert rcli.solve(model, stated)["objective"] == pytest.approx(MEAN)
    assert as_resolved(model, stated, None, {}).model.fits[0].table.index == ["y8", "y10", "y15"]
    for weights, cause in (([1, 3], "3 in all"), ([1, -1, 1], "negative"), ([0, 0, 0], "all zero")):
        assert cause in refusal(rcli.solve, model, spec({"history": {"models": files, "weights": weights}}))


def test_a_scenario_of_weight_zero_is_still_met(model, put):
    solution = rcli.solve(model, sidecar(weighted(put, WIDE), norm="scenarios", aim="expected"))["solution"]
    assert solution["x"] + solution["y"] == pytest.approx(15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (WIDE.replace(",3\n", ",-3\n"), "negative"),
        (WIDE.replace(",3\n", ",\n"), "'mid' has no weight"),
        (WIDE.replace(",3\n", ",0\n").replace(",1\n", ",0\n"), "all zero"),
        (WIDE.replace("chance", "chances"), "Did you mean 'chances'"),
        (LONG.replace("low,b,1,1", "low,b,1,2"), "differ in 'chance'"),
    ],
)
def test_bad_weights_are_refused(model, put, text, cause):
    assert cause in refusal(rcli.solve, model, spec(weighted(put, text)))


@pytest.mark.parametrize("distribution", ["normal", "empirical"])
def test_weights_need_scenarios(model, put, distribution):
    stated = sidecar(weighted(put, WIDE), omega=1, distribution=distribution)
    assert "`weights` applies only" in refusal(rcli.solve, model, stated)


def test_samples_and_draws_follow_the_weights(model, put):
    stated = sidecar(weighted(put, WIDE), norm="scenarios")
    report = rcli.verify(model, stated, solution={"x": 2, "y": 7})
    assert report["joint_violation_rate"] == pytest.approx(0.75, abs=0.02)
    rows = as_resolved(model, stated, None, {"scenarios": 4000}).model.fits[0].table.rows
    assert np.mean(rows[:, 0] == 0) == pytest.approx(0.75, abs=0.03)
    assert rows[:, 0].max() == 0


@pytest.mark.parametrize("layout", ["wide", "transposed", "long, values unnamed"])
def test_a_backtest_counts_each_row_once(model, put, layout):
    stated = sidecar(weighted(put, WIDE), norm="scenarios")
    report = rcli.verify(model, stated, solution={"x": 2, "y": 7}, history=put("past.csv", LAYOUTS[layout]))
    assert report["joint_violation_rate"] == pytest.approx(2 / 3)
    assert any("counts each row once" in warning for warning in report["warnings"])

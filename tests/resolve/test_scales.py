"""`scale`, and the warning that a history needs one."""

import numpy as np
import pandas as pd
import pytest
import yaml
from support import item, optimum, refusal, sidecar
from two_needs import MODEL, WIDE, over

import rcli
from rcli.resolve.scales import fitting_factor

FUNDS = "Maximize\n obj: 0.006 a + 0.011 b + 0.003 c\nSubject To\n all: a + b + c = 1\nEnd\n"
RETURNS = pd.DataFrame(
    np.random.default_rng(0).normal([0.006, 0.011, 0.003], [0.015, 0.03, 0.008], (200, 3)), columns=list("abc")
)
FACTORS = [-1, 0.01, 100, -0.01, -100]


def of_objective(**source):
    return sidecar({"objective": True, **source}, epsilon=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("factor", FACTORS)
def test_the_warning_names_the_scale_that_gives_the_right_answer(put, factor):
    model = put("m.lp", FUNDS)
    expected = optimum(model, of_objective(history=RETURNS))
    file = put("h.csv", (RETURNS / factor).to_csv(index=False))
    (warning,) = rcli.robustify(model, of_objective(history=file)).warnings()
    assert f"`scale: {factor}`" in warning
    proposed = yaml.safe_load(rcli.init(model, history=file))
    for spec in (of_objective(history={"file": file, "scale": factor}), proposed):
        report = rcli.solve(model, spec, epsilon=0.1)
        assert (report["objective"], report["warnings"]) == (pytest.approx(expected), [])


def test_a_scale_too_many_is_warned_of(put):
    spec = of_objective(history={"data": RETURNS, "scale": "1%"})
    assert "give `scale: 1`" in rcli.robustify(put("m.lp", FUNDS), spec).warnings()[0]


def test_each_item_has_its_own_scale(put):
    model = put("m.lp", MODEL)
    frame = WIDE * [1, -100]
    items = [item("p", history=frame), item("q", history=frame)]
    (warning,) = rcli.robustify(model, sidecar(*items, norm="scenarios")).warnings()
    assert "'q'" in warning and "`scale: -0.01`" in warning
    items[1]["history"] = {"data": frame, "scale": -0.01}
    assert optimum(model, sidecar(*items, norm="scenarios")) == pytest.approx(WIDE.max().sum())


def test_errors_and_covariances_are_scaled(put):
    model = put("m.lp", MODEL)
    errors = {"data": 1000 * (WIDE - [11, 21.5]), "holds": "errors", "scale": 0.001}
    assert optimum(model, over(errors)) == pytest.approx(WIDE.max().sum())
    covariance = {"file": put("c.csv", ",p,q\np,400,100\nq,100,900\n"), "scale": -0.1}
    assert optimum(model, sidecar(item(covariance=covariance), omega=1)) == pytest.approx(11 + 2 + 21.5 + 3)


@pytest.mark.parametrize(("scale", "cause"), [(0, "would erase"), (1e308, "overflow"), ("cent", "not a finite")])
def test_bad_scales(put, scale, cause):
    assert cause in refusal(rcli.solve, put("m.lp", MODEL), over({"data": WIDE, "scale": scale}))


def test_a_backtest_takes_the_sidecars_scale_unless_it_has_its_own(cli, put):
    model = put("m.lp", MODEL)
    spec = put("u.yaml", over({"file": str(put("h.csv", (100 * WIDE[:7]).to_csv())), "scale": 0.01}))
    later = WIDE[7:] + 0.5
    failures = (later > WIDE[:7].max()).any(axis=1).mean()
    assert 0 < failures < 1
    plain = put("plain.csv", later.to_csv())
    for history in (put("later.csv", (100 * later).to_csv()), f"{{file: {plain}, scale: 1}}"):
        report = cli("verify", model, spec, "--history", history, "--json")
        assert (report["joint_violation_rate"], report["warnings"]) == (failures, [])
    assert "give `scale: 1`" in rcli.verify(model, spec, history=plain)["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize("columns", [1, 3, 20])
@pytest.mark.parametrize("noise", [0.01, 0.3, 1, 10, 100])
def test_chance_rarely_suggests_a_factor(columns, noise):
    """`noise` is the standard error of a mean, as a share of the model's number. Errors have the mean zero."""
    random = np.random.default_rng(0)
    numbers = np.ones(columns)
    for true_mean in (1, 0):
        means = random.normal(true_mean, noise, (150, columns))
        alarms = [fitting_factor(mean, noise * numbers, numbers) != 1 for mean in means]
        assert np.mean(alarms) <= (0.02 if true_mean else 0.1)

"""Single columns in other units, columns of weights, and the match that `init` makes for returns in per cent."""

import numpy as np
import pandas as pd
import pytest
import yaml
from support import sidecar

import rcli
from rcli.resolve.scales import FACTORS, odd_factors

COSTS = np.array([0.07, 0.1, 0.04, 0.12])
FUNDS = "Maximize\n obj: 0.07 a + 0.1 b + 0.04 c + 0.12 d\nSubject To\n all: a + b + c + d = 1\n{}End\n"


def returns(rows=200, deviation=0.15):
    return pd.DataFrame(np.random.default_rng(0).normal(COSTS, deviation, (rows, 4)), columns=list("abcd"))


@pytest.fixture
def warnings(put):
    model = put("m.lp", FUNDS.format(""))
    return lambda history: rcli.robustify(
        model, sidecar({"objective": True, "history": history}, norm="scenarios")
    ).warnings()


@pytest.mark.parametrize("factor", FACTORS)
def test_one_odd_column_is_named_with_its_cure(warnings, factor):
    assert warnings(returns()) == []
    assert f"multiply 'objective:b' by {factor:g} in the file" in warnings(returns() / [1, factor, 1, 1])[0]


def test_each_odd_column_is_named(warnings):
    assert "multiply 'objective:a', 'objective:c' by 0.01" in warnings(returns() * [100, 1, 100, 1])[0]


def test_the_spread_shows_per_cent_where_the_mean_is_noise(warnings):
    assert "multiply 'objective:c' by 0.01" in warnings(returns(12, 0.4) * [1, 1, 100, 1])[0]


def test_a_negated_column_shows_in_any_noise_if_the_model_has_the_means(warnings):
    noisy = returns(12, 0.4)
    assert "multiply 'objective:c' by -1" in warnings((noisy - noisy.mean() + COSTS) * [1, 1, -1, 1])[0]


@pytest.mark.parametrize("columns", [2, 20, 200])
@pytest.mark.parametrize("noise", [0.01, 0.3, 1, 10])
def test_chance_rarely_makes_a_column_odd(columns, noise):
    numbers = np.ones(columns)
    means = np.random.default_rng(0).normal(1, noise, (100, columns))
    assert np.mean([(odd_factors(mean, 10 * noise * numbers, 100, numbers) != 1).any() for mean in means]) <= 0.02


@pytest.mark.parametrize("bound", [0.4, 1, 5])
@pytest.mark.parametrize("rows", [60, 200])
def test_init_takes_returns_in_per_cent_for_costs_and_not_for_bounds(put, bound, rows):
    model = put("m.lp", FUNDS.format("Bounds\n" + "".join(f" {name} <= {bound}\n" for name in "abcd")))
    file = put("h.csv", (100 * returns(rows)).to_csv(index=False))
    (proposed,) = yaml.safe_load(rcli.init(model, history=file))["uncertain"]
    assert (proposed["objective"], proposed["history"]["scale"]) == (True, 0.01)


@pytest.mark.parametrize(
    ("heading", "column"),
    [("Weight", [3, 1, 4]), ("prob (%)", [3, 1, 4]), ("p", [0.33, 0.33, 0.33]), ("share", [70, 0, 30])],
)
def test_unused_weights_are_named(put, warnings, heading, column):
    file = put("h.csv", returns(3, 0.01).assign(other=[7, 9, 8], **{heading: column}).to_csv(index=False))
    expected = f"'{heading}' seems to hold weights, but is NOT used: the rows are taken as equally likely."
    weights, other = warnings(file)
    assert expected in weights
    assert "'other' matches nothing" in other
    assert f"'{heading}' seems to hold weights" in rcli.init(put("m.lp", FUNDS.format("")), history=file)


def test_a_negative_number_is_no_weight(warnings):
    (warning,) = warnings(returns(3, 0.01).assign(p=[0.7, -0.2, 0.5]))
    assert "'p' matches nothing" in warning


@pytest.mark.parametrize("heading", ["probability", "p"])
def test_weights_in_a_long_history(put, warnings, heading):
    wide = returns(3, 0.01).assign(**{heading: [0.5, 0.3, 0.2]}).rename_axis("scenario").reset_index()
    (warning,) = warnings(put("h.csv", wide.melt(["scenario", heading]).to_csv(index=False)))
    assert f"'{heading}' seems to hold weights" in warning


def test_a_backtest_names_an_odd_column(put):
    spec = sidecar({"objective": True, "history": returns(20)}, norm="scenarios")
    report = rcli.verify(put("m.lp", FUNDS.format("")), spec, history=returns() * [1, 100, 1, 1])
    assert any("multiply 'objective:b' by 0.01" in warning for warning in report["warnings"])

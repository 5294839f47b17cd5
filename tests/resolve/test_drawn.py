"""`scenarios: N`, and the draws behind it."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.stats import norm
from support import item, refusal, sidecar

import rcli
from rcli.api.inputs import as_resolved
from rcli.model.labels import observed_labels
from rcli.model.numbers import nominal_values

STOCK = """Minimize
 cost: 2 x + 3 y + 4 z
Subject To
 a: x + y >= 10
 b: x + z >= 20
End
"""
DEMANDS = [item(name, absolute=2, parts=["constant"], stage=k + 1) for k, name in enumerate("ab")]
RULES = [{"variables": "y", "stage": 1}, {"variables": "z", "stage": 2}]


@pytest.fixture
def stock(put):
    return put("m.lp", STOCK)


def drawn(stock, items=DEMANDS, **settings):
    return as_resolved(stock, sidecar(*items, **settings), None, {}).model


def test_the_errors_keep_their_order_labels_stages_and_values(stock):
    model = drawn(stock, scenarios=7, adjustable=RULES)
    assert observed_labels(model).tolist() == observed_labels(model.drawn_from).tolist() == [b"a", b"b"]
    assert nominal_values(model).tolist() == [10, 20]
    assert model.errors.stage.tolist() == [1, 2]
    assert (model.scenario_count == 7).all()
    assert np.array_equal(model.realize(np.array([1.0, 2])).b, model.drawn_from.realize(np.array([1.0, 2])).b)


def test_rules_over_draws_agree_with_a_direct_model(stock):
    settings = {"scenarios": 30, "adjustable": RULES, "norm": "linf"}
    errors = drawn(stock, **settings).fits[0].table.rows
    x = cp.Variable(nonneg=True)
    y = cp.Variable() + errors[:, 0] * cp.Variable()
    z = cp.Variable() + errors @ cp.Variable(2)
    rows = [x + y >= 10 + errors[:, 0], x + z >= 20 + errors[:, 1], y >= 0, z >= 0]
    expected = cp.Problem(cp.Minimize(cp.max(2 * x + 3 * y + 4 * z)), rows).solve("CLARABEL")
    assert rcli.solve(stock, sidecar(*DEMANDS, **settings))["objective"] == pytest.approx(expected)


def test_verify_counts_failures_on_fresh_draws(stock):
    spec = sidecar(*DEMANDS, scenarios=5)
    largest = drawn(stock, scenarios=5).fits[0].table.rows[:, 1].max()
    report = rcli.verify(stock, spec)
    (rate,) = (row["violation_rate"] for row in report["constraints"] if row["name"] == "b")
    assert rate == pytest.approx(norm.sf(largest / 2), abs=0.02)
    assert report["safe"]
    assert report["samples_from"] == "law"


def test_draws_from_a_box_do_not_split_the_objective(stock):
    variable, error = drawn(stock, scenarios=5, adjustable=RULES, norm="linf").information.pairs()
    assert list(zip(variable, error, strict=True)) == [(1, 0), (2, 0), (2, 1)]


def test_the_seed_picks_the_draws(stock):
    first, again, other = (drawn(stock, scenarios=5, scenario_seed=seed).fits[0].table.rows for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_draws_keep_their_law_within_the_limits(stock):
    limits = [{"sum": {"a": 1}, "at_least": 0}]
    rows = drawn(stock, scenarios=10_000, limits=limits).fits[0].table.rows
    assert rows[:, 0].min() >= 0
    assert rows.mean(axis=0) == pytest.approx([2 * np.sqrt(2 / np.pi), 0], abs=0.06)


def test_a_limit_redraws_the_errors_that_a_covariance_ties(stock, put):
    tied = [item(["a", "b"], covariance=str(put("c.csv", "a,b\n1,0.8\n0.8,1\n")))]
    rows = drawn(stock, tied, scenarios=10_000, limits=[{"sum": {"a": 1}, "at_least": 0}]).fits[0].table.rows
    assert rows.mean(axis=0) == pytest.approx(np.sqrt(2 / np.pi) * np.array([1, 0.8]), abs=0.03)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"scenarios": 0}, "1 or more"),
        ({"scenarios": 200_000_000}, "RCLI_MAX_SAMPLES"),
        ({"scenarios": 5, "limits": [{"sum": {"a": 1, "b": 1}, "at_least": 0, "at_most": 0}]}, "draws meet"),
        ({"aim": "cvar", "tail": 0.1, "omega": 1}, "--scenarios"),
        ({"aim": "cvar", "tail": 0.1, "omega": 1, "recourse": "free", "adjustable": RULES}, "--scenarios"),
        ({"aim": "cvar", "scenarios": 5}, "`tail` above 0"),
        ({"aim": "cvar", "scenarios": 5, "tail": 0}, "tail"),
    ],
)
def test_refusals(stock, settings, cause):
    assert cause in refusal(drawn, stock, **settings)


@pytest.mark.parametrize("setting", [{"recourse": "free"}, {"tail": 0.1}, {"risk_weight": 0.5}, {"scenario_seed": 1}])
def test_idle_keys_get_a_warning(stock, setting):
    (warning,) = rcli.solve(stock, sidecar(*DEMANDS, omega=1, **setting))["warnings"]
    assert f"`{next(iter(setting))}" in warning
    assert "no effect" in warning


def test_reports_say_how_the_scenarios_were_drawn(stock, put, cli):
    spec = put("u.yaml", sidecar(*DEMANDS, distribution="bounded"))
    assert rcli.solve(stock, spec, scenarios=9)["tables"][0]["drawn"] == {"seed": 0, "uniform": True}
    assert (
        "9 scenarios drawn from the stated law, bounded errors uniformly"
        in cli("solve", stock, spec, "--scenarios", 9).stdout
    )

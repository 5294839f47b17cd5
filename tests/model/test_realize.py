"""`realize` gives the problem that a user would have written with those numbers, and `draw` follows the stated law."""

import numpy as np
import pytest
from reference import Instance
from support import counterpart, item, optimum, sidecar

import rcli
from rcli.model.labels import observed_labels
from rcli.model.numbers import nominal_values
from rcli.model.plan import Plan
from rcli.verification.evaluate import evaluate

TEXT = """Maximize
 gain: {price} x + 2 y + {fee}
Subject To
 cap: {weight} x + 3 y <= {cap}
 disc: [ {square} x ^ 2 + y ^ 2 ] <= 30
 band: -8 <= x - y <= 9
Bounds
 {low} <= x <= 6
 y <= {high}
End
"""
NOMINAL = {"price": 3, "fee": 5, "weight": 2, "cap": 14, "square": 4, "low": 1, "high": 4}
SPEC = sidecar(
    {"objective": True, "entries": [{"variable": "x", "delta": 1}, {"delta": 1}]},
    item("cap", entries=[{"variable": "x", "delta": 1}, {"delta": 1}]),
    item("disc", entries=[{"variable": "x", "at": 0, "delta": 0.1}]),
    {"lower_bounds": "x", "upper_bounds": "y", "absolute": 0.5},
    omega=1,
)


@pytest.mark.parametrize("seed", range(4))
def test_a_realized_model_is_the_file_with_those_numbers(put, seed):
    model = counterpart(put("m.lp", TEXT.format(**NOMINAL)), SPEC).model
    labels = [label.decode() for label in observed_labels(model)]
    errors = np.random.default_rng(seed).uniform(-0.9, 0.9, len(labels))
    value = dict(zip(labels, (nominal_values(model) + errors).tolist(), strict=True))
    text = TEXT.format(
        price=value["objective:x"],
        fee=value["objective"],
        weight=value["cap:x"],
        cap=value["cap"],
        square=value["disc:x@0"] ** 2,
        low=value["lower:x"],
        high=value["upper:y"],
    )
    written = rcli.read(put("realized.lp", text))
    realized = model.realize(errors)
    x = np.array([0.7, -1.3])
    assert realized.constraints.names.tolist() == written.constraints.names.tolist()
    assert realized.row_values(x) == pytest.approx(written.row_values(x))
    assert realized.objective_value(x) == pytest.approx(written.objective_value(x))
    assert realized.variables.lower == pytest.approx(written.variables.lower)
    assert realized.variables.upper == pytest.approx(written.variables.upper)
    assert optimum(realized) == pytest.approx(optimum(written))


@pytest.mark.parametrize("kind", ["Q", "PSD", "EXP"])
def test_a_realized_cone_has_the_members_that_verify_finds(put, kind):
    model = counterpart(put("m.cbf", Instance.random(kind, 0).text()), sidecar(item(relative=0.1), omega=1)).model
    random = np.random.default_rng(0)
    x = random.normal(size=model.problem.n)
    z = random.normal(size=len(model.errors))
    point = evaluate(model, Plan(x), None)
    realized = model.realize(model.errors.spread() @ z)
    members = realized.row_values(x)[realized.rows(model.origin)]
    assert members == pytest.approx(point.values + z[point.error] @ point.moves)


def test_draws_follow_each_errors_law(put):
    rows = "".join(f"{value}\n" for value in (29, 31, 35))
    spec = sidecar(
        item("cap", absolute=2, parts="constant", omega=1),
        item("band", absolute=3, parts="constant", norm="linf"),
        item("disc", history=str(put("h.csv", "disc\n" + rows)), norm="scenarios"),
    )
    model = counterpart(put("m.lp", TEXT.format(**NOMINAL)), spec).model
    drawn = dict(zip(observed_labels(model).tolist(), model.draw(20_000).T, strict=True))
    assert drawn[b"cap"].std() == pytest.approx(2, rel=0.03)
    assert np.abs(drawn[b"cap"]).max() > 6
    assert drawn[b"band"].std() == pytest.approx(3 / np.sqrt(3), rel=0.03)
    assert np.abs(drawn[b"band"]).max() <= 3
    assert set(drawn[b"disc"]) == {-1, 1, 5}

"""Variables that can't be set exactly. tests/mixed compares linear rows with a direct model."""

import itertools

import numpy as np
import pytest
from stocks import plan_sidecar, plan_text
from support import item, optimum, refusal, sidecar

import rcli

DISC = "Maximize\n obj: x + 2 y\nSubject To\n disc: [ x ^ 2 + x * y + 2 y ^ 2 ] <= 4\nBounds\n y <= 1\nEnd\n"


@pytest.mark.parametrize("method", ["paper", "tight"])
@pytest.mark.parametrize("key", ["relative", "absolute"])
def test_a_quadratic_row_holds_for_what_is_really_set(put, key, method):
    report = rcli.solve(put("m.lp", DISC), sidecar({"implemented": "*", key: 0.05}, norm="linf", method=method))
    intended = np.array([report["solution"]["x"], report["solution"]["y"]])
    corners = 0.05 * np.array(list(itertools.product((1, -1), repeat=2)))
    x, y = (intended + corners * (intended if key == "relative" else 1)).T
    assert 3.7 < (x**2 + x * y + 2 * y**2).max() <= 4 + 1e-6
    assert report["objective"] == pytest.approx((x + 2 * y).min())


def test_a_bound_applies_to_the_intended_value(put):
    model = put("m.lp", "Maximize\n obj: x\nSubject To\n cap: x <= 9\nBounds\n x <= 4\nEnd\n")
    assert optimum(model, sidecar({"implemented": "x", "relative": 0.1}, norm="linf")) == pytest.approx(3.6)


def test_a_stock_sees_the_error_of_its_stage(put):
    months = ["Nov", "Dec"]
    spec = plan_sidecar(stages=months)
    spec["uncertain"] = [{"implemented": "make_*_{stage}", "absolute": 3}]
    rules = rcli.solve(put("m.lp", plan_text(months, products=[1])), spec)["rules"]
    assert rules["stock_1_Nov"] == {"implemented:make_1_Nov": pytest.approx(1)}


def test_what_cannot_be_protected_is_refused(put):
    model = put("m.lp", "Maximize\n obj: x + y\nSubject To\n cap: 2 x + y <= 9\n link: y = 3\nEnd\n")
    assert "'link'" in refusal(rcli.solve, model, sidecar({"implemented": "y", "relative": 0.1}, omega=1))
    both = sidecar({"implemented": "x", "absolute": 0.1}, item("cap", relative=0.1), omega=1)
    assert "multiply errors" in refusal(rcli.solve, model, both)


def test_items_after_it_keep_their_numbers_in_a_warning(put):
    model = put("m.lp", "Maximize\n obj: x\nSubject To\n cap: x <= 9\nEnd\n")
    twice = [item("cap", absolute=delta, parts=["constant"]) for delta in (1, 2)]
    (warning,) = rcli.inspect(model, sidecar({"implemented": "x", "relative": 0.1}, *twice, omega=1))["warnings"]
    assert "item 2 have no effect" in warning

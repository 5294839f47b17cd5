"""Constants that are zero move with `include_zeros`, and are never passed over in silence."""

import re

import jsonschema
import pytest
import yaml
from stocks import plan_sidecar, plan_text
from support import cbf, item, optimum, refusal, sidecar

import rcli
from rcli.sidecar.schema import schema

NEEDS = """Minimize
 obj: 10 make_1 + 10 make_2
Subject To
 need_1: make_1 >= 0
 need_2: make_2 >= 100
Bounds
 0 <= sun_1 <= 0
 2 <= sun_2 <= 5
End
"""
CONSTANTS = item("need_*", absolute=20, parts=["constant"])


@pytest.fixture
def needs(put):
    return put("m.lp", NEEDS)


def warnings(path, *items, **settings):
    return rcli.inspect(path, sidecar(*items, norm="linf", **settings))["warnings"]


@pytest.mark.parametrize(
    ("keys", "cost"),
    [({}, 1200), ({"include_zeros": False}, 1200), ({"include_zeros": True}, 1400)],
)
def test_a_zero_moves_only_when_included(needs, keys, cost):
    spec = sidecar(CONSTANTS | keys, norm="linf")
    jsonschema.validate(spec, schema())
    report = rcli.solve(needs, spec)
    assert report["objective"] == pytest.approx(cost)
    assert len(report["warnings"]) == (not keys)


def test_verify_and_inspect_know_of_an_included_zero(needs):
    spec = sidecar(CONSTANTS | {"include_zeros": True, "skip_round": True}, norm="linf")
    assert not rcli.verify(needs, spec, solution={"make_1": 19, "make_2": 120, "sun_1": 0, "sun_2": 2})["safe"]
    (shown,) = rcli.inspect(needs, spec, show="need_1")["shown"]
    assert "± 20" in shown["formula"][0]


def test_the_objective_and_each_member_of_a_cone_have_a_constant(needs, put):
    spec = sidecar({"objective": True, "absolute": 7, "parts": ["constant"], "include_zeros": True}, norm="linf")
    assert optimum(needs, spec) == pytest.approx(1007)
    # Minimise t subject to 2t ≥ |3|. The worst case is 2t − 1 ≥ 4.
    text = cbf(VAR="1 1|F 1", CON="2 1|Q 2", OBJACOORD="1|0 1", ACOORD="1|0 0 2", BCOORD="1|1 3")
    spec = sidecar(item(absolute=1, parts=["constant"], include_zeros=True), norm="linf")
    assert optimum(put("m.cbf", text), spec) == pytest.approx(2.5, rel=1e-6)


@pytest.mark.parametrize(
    ("given", "name", "cure"),
    [
        (CONSTANTS, "'need_1'", "`include_zeros: true`"),
        (item("need_*", absolute=0.1), "'need_1'", "`include_zeros: true`"),
        (item("need_*", relative=0.1, parts=["constant"]), "'need_1'", "include_zeros: true}`"),
        ({"upper_bounds": "sun_*", "relative": 0.1}, "'upper:sun_1'", "`{upper_bounds: sun_1, absolute: 0.5}`"),
    ],
)
def test_a_zero_that_stays_is_named_with_its_cure(needs, given, name, cure):
    (warning,) = warnings(needs, given)
    assert name in warning
    assert cure in warning
    assert warnings(needs, given | {"include_zeros": False}) == []


def test_a_parameter_of_zero_is_named(needs):
    parameters = {"extra": {"value": 0, "places": [{"constraint": "need_1", "factor": 1}]}}
    shares = {"parameters": "extra", "relative": 0.1}
    assert "'extra' is zero" in warnings(needs, shares, parameters=parameters)[0]
    assert warnings(needs, shares, {"parameters": "extra", "absolute": 3}, parameters=parameters) == []


@pytest.mark.parametrize(
    "items",
    [
        [item("need_*", absolute=0.1, parts=["coefficients"])],
        [item("need_1", absolute=0.1, variables="make_1")],
        [item("need_*", relative=0.1)],
        [{"objective": True, "absolute": 1}],
        [{"lower_bounds": "sun_*", "relative": 0.1}],
        [CONSTANTS, item("need_1", entries=[{"delta": 5}])],
        [CONSTANTS, item("need_1", entries=[{"delta": 0}])],
        [CONSTANTS, item("need_1", directions=[[{"delta": 5}]])],
        [item("need_*", relative=0.1, parts=["constant"]), item("need_1", absolute=0.1, include_zeros=True)],
    ],
)
def test_a_zero_that_is_not_meant_or_is_settled_gets_no_warning(needs, items):
    assert warnings(needs, *items) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"relative": 0.1}, "needs `absolute`"),
        ({"entries": [{"delta": 1}]}, "goes with `absolute`"),
        ({"absolute": 1, "parts": ["coefficients"]}, "`parts` rules out"),
    ],
)
def test_include_zeros_is_refused_where_it_could_do_nothing(needs, keys, message):
    assert message in refusal(warnings, needs, item("need_*", include_zeros=True, **keys))


def test_the_offered_item_protects_the_zero_at_its_stage(put):
    path = put("m.lp", plan_text([1, 2, 3], products=[1]).replace("= 110", "= 0"))
    spec = plan_sidecar()
    (warning,) = rcli.inspect(path, spec)["warnings"]
    offered = yaml.safe_load(re.search(r"`(\{.*\})`", warning)[1])
    assert offered["stage"] == 2
    spec["uncertain"].append(offered)
    report = rcli.solve(path, spec)
    assert report["warnings"] == []
    assert report["rules"]["stock_1_2"]["bal_1_2"] == pytest.approx(-1)


def test_an_item_that_later_ones_replace_is_named(needs):
    given = item("need_2", relative=0.1, parts=["constant"])
    included = CONSTANTS | {"include_zeros": True}
    (warning,) = warnings(needs, given, included)
    assert "item 1 have no effect" in warning
    assert warnings(needs, included, given) == []

"""Stages that run against the model get a warning with the cure, and right ones get none."""

import re

import pytest
import yaml
from stocks import MONTHS, guaranteed_cost, plan_sidecar, plan_text
from support import SAMPLES

import rcli

SHAPES = [{}, {"shuffled": True}, {"cyclic": True}, {"cumulative": True}]
PERIOD_FIRST = "{kind}_{t}_{p}"


@pytest.fixture
def warnings(put):
    """The warnings of the stages, or the refusal that wrong stages lead to."""

    def warnings(text, spec):
        if "stock" not in text:
            spec["adjustable"] = spec["adjustable"][:1]
        try:
            found = rcli.inspect(put("m.lp", text), spec)["warnings"]
        except rcli.InputError as error:
            found = [str(error)]
        return [warning for warning in found if "the plan is a fixed one" not in warning]

    return warnings


def rows_text(rows):
    """A model in which every variable costs 1."""
    names = sorted(set(re.findall(r"[a-z]+_\w+\b(?!:)", " ".join(rows))))
    return "\n ".join(["Minimize", " + ".join(names)]) + "\n ".join(["\nSubject To", *rows]) + "\nEnd\n"


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("periods", "products"), [(4, 2), (3, 3), (12, 1), (3, 30)])
def test_the_products_number_is_told_from_the_period(warnings, shape, periods, products):
    text = plan_text(range(1, periods + 1), PERIOD_FIRST, range(1, products + 1), **shape)
    (warning,) = warnings(text, plan_sidecar("{kind}_*_{stage}"))
    assert re.search(r"as in '(stock|make)_\{stage\}_\*'", warning)
    assert warnings(text, plan_sidecar("{kind}_{stage}_*", lag=0)) == []


@pytest.mark.parametrize(
    ("periods", "cure"),
    [([1, 2], "'stock_{stage}_*'"), (MONTHS, "under `stages`"), (["2025_11", "2025_12", "2026_01"], "`stages: dates`")],
)
def test_the_products_number_beside_other_periods(warnings, periods, cure):
    (warning,) = warnings(plan_text(periods, PERIOD_FIRST), plan_sidecar())
    assert cure in warning


def test_a_stock_without_a_stage_goes_by_its_rows(warnings):
    spec = plan_sidecar()
    spec["adjustable"][1]["variables"] = "stock_*"
    assert "same stage" in warnings(plan_text([1, 2, 3], PERIOD_FIRST), spec)[0]
    assert "[11, 12, 1, 2]" in warnings(plan_text([11, 12, 1, 2]), spec)[0]
    assert warnings(plan_text([1, 2, 3]), spec) == []


def test_one_pattern_on_another_number_than_the_rest(warnings):
    spec = plan_sidecar("{kind}_{stage}_*")
    spec["adjustable"][0]["variables"] = "make_*_{stage}"
    (warning,) = warnings(plan_text([1, 2, 3, 4], PERIOD_FIRST), spec)
    assert "goes with 'make_{stage}_*'" in warning


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("periods", [[11, 12, 1, 2], [12, 1, 2], [11, 12, 1], [51, 52, 1, 2, 3], [22, 23, 0, 1]])
def test_numbers_that_start_again(warnings, shape, periods):
    text = plan_text(periods, **shape)
    (warning,) = warnings(text, plan_sidecar())
    assert f"`stages: {periods}`" in warning
    assert warnings(text, plan_sidecar(stages=periods, lag=0)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("periods", "stages"),
    [
        ([12, 1], None),
        ([4, 3, 2, 1], None),
        (MONTHS, sorted(MONTHS)),
        (MONTHS, MONTHS[::-1]),
        ([*range(4, 13), 1, 2, 3], None),
    ],
)
def test_the_cure_for_a_wrong_order_gives_the_right_plan(put, periods, stages):
    path = put("m.lp", plan_text(periods, shuffled=True))
    spec = plan_sidecar(stages=stages)
    spec["adjustable"][1]["variables"] = "stock_*"  # so that the equalities hold in any order
    (warning,) = rcli.inspect(path, spec)["warnings"]
    cure = yaml.safe_load(re.search("`(stages: .*)`", warning)[1])
    assert cure == {"stages": periods}
    if len(periods) < 5:
        assert rcli.solve(path, spec | cure)["objective"] == pytest.approx(2 * guaranteed_cost(len(periods)))


@pytest.mark.parametrize(
    ("periods", "cure"),
    [(["2025_11", "2025_12", "2026_01"], "`stages: dates`"), (["1_1", "1_2", "2_1", "2_2"], "only grows")],
)
def test_a_part_of_the_period_as_stage(warnings, periods, cure):
    assert cure in warnings(plan_text(periods), plan_sidecar())[0]


@pytest.mark.parametrize("pattern", ["{kind}_*_{stage}_*", "{kind}*{stage}*"])
def test_a_pattern_that_fits_in_two_ways(warnings, pattern):
    text = plan_text([1, 2, 3], "{kind}_{p}_7_{t}_9")
    found = warnings(text, plan_sidecar(pattern))
    assert re.search("In 'make_1_7_1_9', the .* could be [19] or [17]", found[0])
    assert warnings(text, plan_sidecar("{kind}_*_7_{stage}_9")) == []


def test_a_regex_that_fits_in_two_ways(warnings):
    spec = plan_sidecar()
    spec["uncertain"][0]["constraints"] = {"regex": "bal.*_{stage}.*"}
    assert "could be 2 or 1" in warnings(plan_text([1, 2, 3]), spec)[0]


T = range(1, 5)
RIGHT = {
    "the stock at the start": [f"bal_1_{t}: make_1_{t} + stock_1_{t} - stock_1_{t + 1} = {t}" for t in T],
    "no stock at the end": [
        f"bal_1_{t}: make_1_{t} + stock_1_{t}" + f" - stock_1_{t + 1}" * (t < 4) + " = 5" for t in T
    ],
    "a backlog": [f"bal_1_{t}: make_1_{t} + stock_1_{t}" + f" - stock_1_{t - 1}" * (t > 1) + " = 5" for t in T],
    "a line of pipes": [
        f"bal_{k}_{t}: make_{k}_{t} + stock_{k}_{t} + flow_{k}_{t} - flow_{k + 1}_{t} = 5" for k in T for t in T
    ],
    "trade between two sites": [
        f"bal_{k}_{t}: make_{k}_{t} + stock_{k}_{3 - k}_{t} - stock_{3 - k}_{k}_{t} = 5" for k in (1, 2) for t in T
    ],
    "a cascade of stores": [
        f"bal_{k}_{t}: make_{k}_{t} - make_{k + 1}_{t} + stock_{k}_{t - 1} - stock_{k}_{t} = 5" for k in T for t in T
    ],
    "made early for a later period": [
        f"bal_1_{t}: {' + '.join(f'make_{t}_{s}' for s in range(1, t + 1))} - stock_1_{t} = 5" for t in T
    ],
}


@pytest.mark.parametrize("rows", RIGHT.values(), ids=RIGHT)
def test_right_stages_get_no_warning(warnings, rows):
    assert warnings(rows_text(rows), plan_sidecar(lag=0)) == []


def test_coarse_uneven_and_stated_stages_get_no_warning(warnings):
    hours = plan_text(["1_1", "1_2", "2_1", "2_2"], PERIOD_FIRST, products=["a"])
    assert warnings(hours, plan_sidecar("{kind}_{stage}_*")) == []
    assert warnings(plan_text([1, 2, 3, 12]), plan_sidecar()) == []
    stated = plan_sidecar()
    for each in (*stated["uncertain"], *stated["adjustable"]):
        each["stage"] = 2
    assert warnings(plan_text([1, 2, 3]), stated) == []
    assert rcli.inspect(SAMPLES / "plan.lp", SAMPLES / "plan.yaml")["warnings"] == []

"""Stages that let a decision see the future, or an error go unseen, are named with their cure."""

import pytest
from stocks import MONTHS, plan_sidecar, plan_text

import rcli

DATES = ["2025_11", "2025_12", "2026_01"]


@pytest.fixture
def said(put):
    """The warnings, or the refusal, as one text."""

    def said(text, spec):
        try:
            return " ".join(rcli.inspect(put("m.lp", text), spec)["warnings"])
        except rcli.InputError as error:
            return str(error)

    return said


def test_a_site_after_a_month_is_not_taken_for_a_day_in_silence(said):
    text = plan_text(DATES, "{kind}_{t}_{p}_1", products=(10, 11))
    assert "could be 2025_11_10 or 2025_11" in said(text, plan_sidecar("{kind}_{stage}_*", stages="dates"))
    assert said(text, plan_sidecar("{kind}_{stage}_*_*", stages="dates")) == ""


def test_real_days_raise_no_doubt(said):
    text = plan_text(["2025_12_30", "2025_12_31", "2026_01_01"], "{kind}_{t}_p{p}")
    assert said(text, plan_sidecar("{kind}_{stage}_*", stages="dates")) == ""


def test_a_label_that_starts_another(said):
    text = plan_text(["peak", "night"], "{kind}_{t}_{p}_x", products=("early", "late"))
    assert "could be peak_late or peak" in said(
        text, plan_sidecar("{kind}_{stage}_*", stages=["peak", "peak_late", "night"])
    )


def test_months_beside_days(said):
    text = plan_text(DATES, "{kind}_{t}", products=[1])
    for month in DATES:
        text = text.replace(f"bal_{month}", f"bal_{month}_15")
    assert "finds the day 2025_11_15" in said(text, plan_sidecar("{kind}_{stage}", stages="dates"))


@pytest.mark.parametrize(("periods", "top"), [([1, 2, 3], {}), (MONTHS, {"stages": MONTHS})])
def test_a_decision_without_a_stage_beside_staged_errors(said, periods, top):
    spec = plan_sidecar(**top)
    spec["adjustable"][0] = {"variables": "make_*"}
    assert "'make_*_{stage}'" in said(plan_text(periods), spec)
    spec["adjustable"][0]["observes"] = "*"
    assert "sees every error" not in said(plan_text(periods), spec)


def test_an_error_without_a_stage_beside_staged_decisions(said):
    spec = plan_sidecar()
    spec["uncertain"].append({"constraints": "bal_1_2", "absolute": 5, "parts": ["constant"]})
    assert "add `stage: 2`" in said(plan_text([1, 2, 3]), spec)

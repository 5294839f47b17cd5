"""`init` proposes `stages` where the names need them."""

import numpy as np
import pytest
import yaml
from stocks import MONTHS, guaranteed_cost, plan_text

import rcli

YEAR = ["Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Jan", "Feb", "Mar"]
DATES = ["2025_11", "2025_12", "2026_01", "2026_02"]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["{kind}_p{p}_{t}", "{kind}({t},{p})"])
@pytest.mark.parametrize(
    ("periods", "stages"),
    [
        (MONTHS, MONTHS),
        (["saturday", "sunday", "monday", "tuesday"], ["saturday", "sunday", "monday", "tuesday"]),
        ([11, 12, 1, 2], ["11", "12", "1", "2"]),
        (DATES, "dates"),
        (["20251230", "20251231", "20260101", "20260102"], "dates"),
        (["2025_12_31_22_00", "2025_12_31_23_00", "2026_01_01_00_00", "2026_01_01_01_00"], "dates"),
        ([1, 2, 3, 4], None),
        ([2025, 2030, 2035, 2040], None),
    ],
)
def test_the_proposal_gives_the_plan_of_the_right_order(put, form, periods, stages):
    path = put("m.lp", plan_text(periods, form, shuffled=True))
    spec = yaml.safe_load(rcli.init(path))
    assert spec.get("stages") == stages
    del spec["epsilon"]
    spec["uncertain"][0]["relative"] = 0.1
    report = rcli.solve(path, spec, norm="linf")
    assert report["objective"] == pytest.approx(2 * guaranteed_cost(4))
    assert report["warnings"] == []


def test_a_whole_year_starts_where_its_stock_does(put):
    assert yaml.safe_load(rcli.init(put("m.lp", plan_text(YEAR, shuffled=True))))["stages"] == YEAR


@pytest.mark.parametrize(("periods", "stages"), [(MONTHS, MONTHS), (DATES, "dates")])
def test_stages_without_a_balance(put, periods, stages):
    assert yaml.safe_load(rcli.init(put("m.lp", plan_text(periods, cumulative=True))))["stages"] == stages


def test_lookalikes_are_no_stages(put):
    terms = ["sun_1", "sun_2", "dec_1", "market_1", *(f"x_{k}_1" for k in range(1000, 2100, 10))]
    path = put("m.lp", f"Minimize\n {' + '.join(terms)}\nSubject To\n a: 2.5 sun_1 + sun_2 >= 1\nEnd\n")
    assert "stages" not in rcli.init(path)


def test_stages_with_a_history(put, tmp_path):
    path = put("m.lp", plan_text(MONTHS, "{kind}_{t}", products=["a"]))
    rows = np.random.default_rng(0).normal([100, 110, 120, 130], 2, (200, 4))
    history = put(
        "h.csv", "\n".join([",".join(f"bal_{month}" for month in MONTHS), *(",".join(map(str, row)) for row in rows)])
    )
    text = rcli.init(path, history=history, folder=tmp_path)
    assert rcli.inspect(path, put("u.yaml", text))["sees"][-1]["stage_label"] == "Feb"


def test_a_demand_of_zero_is_pointed_out(put):
    path = put("m.lp", plan_text([1, 2, 3]).replace("= 110", "= 0"))
    text = rcli.init(path)
    assert "2 constants of zero" in " ".join(text.replace("#", "").split())
    (warning,) = rcli.inspect(path, yaml.safe_load(text))["warnings"]
    assert "'bal_1_2' and 1 more is zero" in warning


@pytest.mark.parametrize(
    "periods", [["Okt", "Nov", "Dez", "Jan"], ["17_02_2025", "24_02_2025", "03_03_2025", "10_03_2025"]]
)
def test_labels_of_no_known_calendar_follow_the_stock(put, periods):
    path = put("m.lp", plan_text(periods, "{kind}_p{p}_{t}", shuffled=True))
    spec = yaml.safe_load(rcli.init(path))
    del spec["epsilon"]
    spec["uncertain"][0]["relative"] = 0.1
    assert rcli.solve(path, spec, norm="linf")["objective"] == pytest.approx(2 * guaranteed_cost(4))


def test_a_short_history_is_proposed_as_scenarios(put):
    path = put("m.lp", plan_text([1, 2], products=[1]))
    table = put("h.csv", "bal_1_1,bal_1_2\n95.5,104.5\n103.5,118.5\n99.5,111.5\n")
    spec = yaml.safe_load(rcli.init(path, history=table))
    assert spec["norm"] == "scenarios"
    assert "epsilon" not in spec


def test_the_weights_of_a_history_are_kept(put):
    path = put("m.lp", plan_text([1, 2], products=[1]))
    table = put("h.csv", "bal_1_1,bal_1_2,p\n95.5,104.5,1\n103.5,118.5,2\n99.5,111.5,5\n")
    spec = yaml.safe_load(rcli.init(path, history={"file": str(table), "weights": "p"}, folder=table.parent))
    assert spec["uncertain"][0]["history"]["weights"] == "p"
    assert rcli.inspect(path, put("u.yaml", spec))["tables"][0]["weighted"]

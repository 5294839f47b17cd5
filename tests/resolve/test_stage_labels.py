"""`stages` lets {stage} match labels and dates."""

from datetime import date, datetime

import jsonschema
import pandas as pd
import pulp
import pyomo.environ as pyo
import pytest
from stocks import MONTHS, guaranteed_cost, plan_sidecar, plan_text
from support import refusal

import rcli
from rcli.sidecar.schema import schema

DATES = [
    "2025_11 2025_12 2026_01 2026_02",
    "2025_9 2025_10 2025_12 2026_1",
    "202511 202512 202601 202602",
    "20251230 20251231 20260101 20260102",
    "2025.12.30 2025.12.31 2026.01.01 2026.01.02",
    "2025_12_31_9 2025_12_31_23 2026_01_01_0 2026_01_01_1",
    "2025_12_31T23_30 2025_12_31T23_45 2026_01_01T00_00 2026_01_01T00_15",
    "20251231_201512 20251231_202001 20260101_000000 20260101_201901",
    "2025123122 2025123123 2026010100 2026010101",
    "2025Q3 2025Q4 2026Q1 2026Q2",
    "2025_W51 2025_W52 2026_W01 2026_W02",
    "Nov2025 Dec2025 Jan2026 Feb2026",
    "2025_November 2025_December 2026_January 2026_February",
]
LABELS = [MONTHS, [11, 12, 1, 2], ["t9", "t10", "t1", "t100"], ["off_peak", "peak", "peak_late", "night"]]


@pytest.fixture
def monthly(put):
    return put("m.lp", plan_text(MONTHS, products=["a"]))


def sight(path, spec):
    """The labels of the stages that each variable sees."""
    return {name: group["stage_labels"] for group in rcli.inspect(path, spec)["sees"] for name in group["variables"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("periods", "stages"), [*((labels, labels) for labels in LABELS), *((text.split(), "dates") for text in DATES)]
)
def test_labels_and_dates_give_the_plan_of_their_order(put, periods, stages):
    path = put("m.lp", plan_text(periods, shuffled=True))
    spec = plan_sidecar(stages=stages)
    jsonschema.validate(spec, schema())
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(2 * guaranteed_cost(4))
    assert report["warnings"] == []
    assert sight(path, spec)[f"make_2_{periods[3]}"] == list(map(str, periods[:3]))


def pulp_file(path, times):
    model = pulp.LpProblem("plan")
    make, stock = ({t: pulp.LpVariable(f"{kind}_a_{t}", 0) for t in times} for kind in ("make", "stock"))
    model += pulp.lpSum([*make.values(), *stock.values()])
    for k, t in enumerate(times):
        model += make[t] - stock[t] + (stock[times[k - 1]] if k else 0) == 100 + k, f"bal_a_{t}"
    model.writeMPS(path)
    return "{kind}_*_{stage}"


def pyomo_file(path, times):
    model = pyo.ConcreteModel()
    model.make = make = pyo.Var(times, ["a"], bounds=(0, None))
    model.stock = stock = pyo.Var(times, ["a"], bounds=(0, None))
    model.cost = pyo.Objective(expr=sum(make.values()) + sum(stock.values()))
    model.bal = pyo.Constraint(times, ["a"])
    for k, t in enumerate(times):
        model.bal[t, "a"] = make[t, "a"] - stock[t, "a"] + (stock[times[k - 1], "a"] if k else 0) == 100 + k
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    return "*{kind}({stage}_*)*"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("write", [pulp_file, pyomo_file])
@pytest.mark.parametrize(
    "times",
    [
        [date(2025, 12, 31), date(2026, 1, 1), date(2026, 1, 2)],
        [datetime(2025, 12, 31, 23, 30), datetime(2026, 1, 1), datetime(2026, 1, 1, 0, 30)],
        list(pd.date_range("2025-12-31 23:00", periods=3, freq="h", tz="UTC")),
        list(pd.period_range("2025-12", periods=3, freq="M")),
    ],
)
def test_dates_as_modelling_tools_write_them(tmp_path, write, times):
    path = tmp_path / "m.mps"
    report = rcli.inspect(path, plan_sidecar(write(path, times), stages="dates"))
    assert [group["stages"] for group in report["sees"]] == [[], [1], [1], [1, 2], [1, 2], [1, 2, 3]]
    assert report["sees"][0]["stage_label"].startswith("2025_12")


def test_linopys_times_keep_their_order_when_summer_time_ends(put):
    times = ["2025-10-2602:00:00+02:00", "2025-10-2602:30:00+02:00", "2025-10-2602:00:00+01:00"]
    spec = plan_sidecar("{kind}({stage},*", stages="dates")
    path = put("m.lp", plan_text(times, "{kind}({t},{p})#7"))
    assert sight(path, spec)[f"make({times[2]},1)#7"] == times[:2]
    unsigned = put("m.lp", plan_text([time.replace("+", "_") for time in times], "{kind}({t},{p})#7"))
    assert "in UTC" in refusal(rcli.inspect, unsigned, spec)


def test_lag_and_memory_count_the_dates_of_all_patterns(put):
    path = put("m.lp", plan_text(["2025_03", "2025_09", "2026_01", "2027_06"], products=["a"]))
    spec = plan_sidecar(stages="dates", lag=2)
    assert sight(path, spec)["make_a_2027_06"] == ["2025_03", "2025_09"]
    spec["adjustable"][0]["memory"] = 1
    assert sight(path, spec)["make_a_2027_06"] == ["2025_09"]
    spec["uncertain"][0]["constraints"] = {"regex": "bal_a_(?=202[67]){stage}"}
    spec["adjustable"][0]["lag"] = 1
    assert sight(path, spec)["make_a_2026_01"] == []
    assert sight(path, spec)["make_a_2027_06"] == ["2026_01"]


@pytest.mark.parametrize(
    ("periods", "stages", "second"),
    [(MONTHS, MONTHS, "Dec"), (MONTHS, MONTHS, 2), (DATES[0].split(), "dates", date(2025, 12, 1))],
)
def test_each_stage_key_takes_a_label(put, periods, stages, second):
    path = put("m.lp", plan_text(periods, products=["a"]))
    first, own, third, last = periods
    spec = plan_sidecar(
        stages=stages, parameters={"late": {"stage": second, "places": [{"constraint": "bal_*_" + last}]}}
    )
    spec["uncertain"] += [
        {"constraints": f"bal_a_{third}", "absolute": 3, "parts": "constant", "stage": second},
        {"parameters": "late", "relative": 0.1},
    ]
    spec["adjustable"].append({"variables": f"make_a_{first}", "stage": second})
    (group,) = [group for group in rcli.inspect(path, spec)["sees"] if f"make_a_{first}" in group["variables"]]
    assert (group["stage"], group["stage_label"]) == (2, own)
    assert set(group["errors"]) == {f"bal_a_{first}", f"bal_a_{own}", f"bal_a_{third}", "late"}


def test_labels_reach_places_limits_and_observes(monthly):
    spec = plan_sidecar(
        stages=MONTHS, parameters={"boom": {"stage": "Nov", "places": [{"constraint": "bal_a_{stage}"}]}}
    )
    spec["uncertain"].append({"parameters": "boom", "relative": 0.01})
    spec["limits"] = [{"sum": {"bal_a_{stage}": 1}, "at_most": 5}]
    spec["adjustable"][0]["observes"] = "bal_a_{stage}"
    report = rcli.inspect(monthly, spec)
    (group,) = [group for group in report["sees"] if "make_a_Dec" in group["variables"]]
    assert group["errors"] == ["bal_a_Nov"]
    assert report["limited"]
    assert report["warnings"] == []


def test_a_file_of_places_takes_labels(put, monthly):
    places = put("p.csv", "parameter,stage,constraint\nlate,Dec,bal_a_Feb\nlate,,bal_a_Jan\n")
    spec = plan_sidecar(stages=MONTHS, parameters=places)
    spec["uncertain"] = [{"parameters": "late", "relative": 0.1}]
    assert sight(monthly, spec)["make_a_Jan"] == ["Dec"]


def test_a_refusal_shows_the_label(monthly):
    spec = plan_sidecar(stages=MONTHS)
    spec["adjustable"][1]["lag"] = 1
    assert "is of stage Nov" in refusal(rcli.solve, monthly, spec)


def test_inspect_shows_the_labels(cli, put, monthly):
    lines = cli("inspect", monthly, put("u.yaml", plan_sidecar(stages=MONTHS))).stdout.splitlines()
    assert ["Feb", "make_a_Feb", "Nov", "to", "Jan"] in [line.split()[:5] for line in lines]


@pytest.mark.parametrize(
    ("periods", "stages"),
    [
        (MONTHS, MONTHS[:3]),
        (["Nov", "Dec", "Jan", "Jan2"], MONTHS[:3]),
        (["Nov", "Dec", "Jan", "late_Jan"], MONTHS[:3]),
        (["2025_11", "2025_12", "2026_01", "2026_13"], "dates"),
    ],
)
@pytest.mark.parametrize("as_regex", [False, True])
def test_an_unlisted_label_is_named(put, periods, stages, as_regex):
    path = put("m.lp", plan_text(periods, "{kind}_{t}", products=["a"], cumulative=True))
    spec = plan_sidecar("{kind}_{stage}", stages=stages)
    del spec["adjustable"][1]
    if as_regex:
        spec["uncertain"][0]["constraints"] = {"regex": "bal_{stage}"}
    rows, variables = rcli.inspect(path, spec)["warnings"]
    assert f"passes over 'bal_{periods[3]}'" in rows
    assert f"passes over 'make_{periods[3]}'" in variables
    assert "`stages`" in rows


def test_a_refusal_names_the_unlisted_label_behind_it(monthly):
    spec = plan_sidecar(stages=MONTHS[:3])
    spec["uncertain"][0]["constraints"] = "bal_*"
    assert "'Feb' is not among `stages`" in refusal(rcli.solve, monthly, spec)


def test_other_families_and_an_opening_stock_are_not_missed(put):
    text = plan_text(MONTHS, "{kind}_{t}", products=["a"]).replace("- stock_Nov", "- stock_Nov + stock_Oct")
    text = text.replace(
        "End", " bal_max_Nov: make_Nov <= 900\n bal_max_Dec: make_Dec <= 900\nBounds\n stock_Oct = 5\nEnd"
    )
    assert rcli.inspect(put("m.lp", text), plan_sidecar("{kind}_{stage}", stages=MONTHS))["warnings"] == []


@pytest.mark.parametrize(
    ("stages", "stage", "message"),
    [
        (None, None, "add `stages: [Jan, Feb]`"),
        (None, "Dec", "add `stages:` at the top"),
        ("months", None, "or the word dates"),
        ([], None, "a list of labels"),
        (["Nov", "Nov"], None, "lists 'Nov' twice"),
        (["nov", "dec"], None, "as it is spelled there: nov, dec"),
        ("dates", None, "starts with its year"),
        ("dates", "2025-02-30", "is not a date"),
        (MONTHS, "dec", "Did you mean 'Dec'?"),
        (MONTHS, 5, "There are 4 stages"),
        ([11, 12], 1, "not among `stages`"),
    ],
)
def test_refusals_name_the_cure(monthly, stages, stage, message):
    spec = plan_sidecar(stages=stages)
    spec["uncertain"][0]["stage"] = stage
    assert message in refusal(rcli.inspect, monthly, spec)

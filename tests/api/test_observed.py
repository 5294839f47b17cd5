"""The forms in which `decide` takes what has happened."""

import json

import numpy as np
import pandas as pd
import pytest
from support import refusal

import rcli

MODEL = "Minimize\n obj: a + b + c\nSubject To\n d1: a = 10\n d2: b = 20\n d3: c = 30\nEnd\n"
SPEC = {
    "norm": "linf",
    "uncertain": [{"constraints": "d{stage}", "absolute": 5, "parts": "constant"}],
    "adjustable": [{"variables": name, "stage": stage} for stage, name in enumerate("abc", 1)],
}
PLAN = {"solution": {"a": 10, "b": 20, "c": 30}, "rules": {"a": {"d1": 1}, "b": {"d2": 1}, "c": {"d3": 1}}}
SERIES = pd.Series({"d1": 12.5, "d2": 18, "d3": np.nan})
ROW = SERIES.to_frame().T
DATED = ROW.set_axis(pd.to_datetime(["2025-03-01"]))
LISTED = SERIES.rename_axis("label").reset_index(name="value")


@pytest.fixture
def decide(put):
    model = put("m.lp", MODEL)
    return lambda observed: rcli.decide(model, SPEC, solution=PLAN, observed=observed)


def check(report):
    assert (report["decisions"], report["waiting"], report["warnings"]) == ({"a": 12.5, "b": 18}, ["c"], [])


@pytest.mark.parametrize(
    "observed",
    [
        SERIES,
        SERIES.astype("Float64"),
        SERIES.astype("float32"),
        SERIES.to_frame(),
        ROW,
        DATED,
        DATED.reset_index(names="date").iloc[0],
        LISTED,
        LISTED.to_dict("list"),
        {"d1": 12.5, "d2": 18, "d3": None},
        [("d1", 12.5), ("d2", 18)],
    ],
)
def test_in_python(decide, observed):
    check(decide(observed))


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        *(each.to_csv() for each in (SERIES, SERIES.rename(2025), SERIES.rename("actual"), ROW, DATED, LISTED)),
        SERIES.rename_axis("constraint").to_csv(),
        SERIES.to_csv(header=False),
        ROW.to_csv(index=False, sep=";", decimal=","),
        ROW.to_csv(index=False, na_rep="NA"),
        "March, so far\n\nd3,d2,d1\n,18,12.5\n",
        "d1,d2,d3\n12.5,18\n",
        "d3,\nd1,12.5\nd2,18\n",
        "date,name,value\n2025-03-01,d1,12.5\n2025-03-01,d2,18\n",
        DATED.reset_index(names="date").iloc[0].to_csv(),
        *(SERIES.to_json(orient=orient) for orient in ("index", "split", "table")),
        *(each.to_json(orient=orient) for each in (ROW, LISTED) for orient in ("records", "columns", "split", "table")),
        ROW.to_json(orient="index"),
        DATED.to_json(date_format="iso"),
        json.dumps(SERIES.to_dict()),
    ],
)
def test_from_text(put, decide, text):
    check(decide(put("seen", text)))


@pytest.mark.slow
@pytest.mark.parametrize("frame", [ROW, DATED, LISTED, SERIES.to_frame("actual")])
def test_from_workbooks_and_parquet(decide, tmp_path, frame):
    frame.to_excel(tmp_path / "o.xlsx", sheet_name="March")
    frame.to_parquet(tmp_path / "o.parquet")
    check(decide(tmp_path / "o.xlsx"))
    check(decide(f"{{file: {tmp_path / 'o.xlsx'}, sheet: March}}"))
    check(decide(tmp_path / "o.parquet"))


@pytest.mark.parametrize("gap", ["n/a", "NA", "#N/A", "-", "null", " NaN "])
def test_a_gap_is_spelled_alike_in_every_form(put, decide, gap):
    seen = {"d1": 12.5, "d2": 18, "d3": gap}
    for observed in (seen, pd.Series(seen), put("a", json.dumps(seen)), put("b", f"d1,d2,d3\n12.5,18,{gap}\n")):
        check(decide(observed))


@pytest.mark.parametrize("text", ["d1,d2,d3\n,,\n", "d1,d2,d3\n", "{}", '{"d1": null}', "label,value\nd1,\n"])
def test_nothing_is_known_yet(put, decide, text):
    assert decide(put("seen", text))["waiting"] == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("d1,d2,d3\n11,19,30\n12.5,18,\n", "2 rows of values"),
        ("d1,d2\n11,19\n12.5,18\n", "2 rows of values"),
        ("d1,d2,d4\n12.5,18,\n", "No error has the label 'd4'"),
        ("dl,12.5\nd2,18\n", "No error has the label 'dl'"),
        ("d1,d1\n12.5,\n", "twice"),
        ("d1,d2\n12,5,18\n", "more cells"),
        ("d1,d2\n12.5,#REF!\n", "#REF!"),
        ("d1,12,13\nd2,18,19\n", "Several columns"),
        ("d1,12,5\n", "Several columns"),
        ("d1,many\n", "many"),
        ("d1,d2,d3\n12,5,18,\n", "more cells"),
        ('{"d1": "12.5"}', "in quotes"),
        ('{"d1": true}', "not a finite number"),
        ('{"d1": 1, "d1": 2}', "twice"),
        ("[12.5, 18]", "no labels"),
        ("x,y\n1,2\n", "no label of an error"),
    ],
)
def test_refused(put, decide, text, cause):
    assert cause in refusal(decide, put("seen", text))

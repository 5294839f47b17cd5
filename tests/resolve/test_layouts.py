"""Long and transposed histories, as pandas makes them, give what the wide one gives."""

from itertools import permutations

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml
from support import item, optimum, refusal, sidecar
from two_needs import DATES, LONG, MODEL, WIDE, assert_reads, over, read

import rcli

SHUFFLED = LONG.sample(frac=1, random_state=0)
NUMBER = SHUFFLED["date"].rank(method="dense").astype(int)
NUMBERED_MODEL = MODEL.replace(" p:", " need_1:").replace(" q:", " need_2:")


@pytest.fixture
def model(put):
    return put("m.lp", MODEL)


@pytest.mark.parametrize("columns", list(permutations(LONG.columns)))
def test_a_long_table_in_any_order(put, model, columns):
    frame = SHUFFLED[list(columns)]
    for history in (frame, put("a.csv", frame.to_csv(index=False)), put("b.csv", frame.to_csv(sep=";", decimal=","))):
        assert_reads(model, history)
    assert_reads(model, put("c.csv", frame.to_csv(index=False, header=False)))


LONG_FORMS = {
    "other headings": SHUFFLED.set_axis(["when", "site", "demand"], axis=1),
    "numbered": SHUFFLED.assign(date=NUMBER).set_axis(["run", "site", "demand"], axis=1),
    "named": SHUFFLED.assign(date="s" + NUMBER.astype(str)).set_axis(["case", "site", "demand"], axis=1),
    "two keys": SHUFFLED.assign(year=SHUFFLED["date"].dt.year, month=SHUFFLED["date"].dt.month).drop(columns="date"),
    "units and notes": SHUFFLED.assign(measure=SHUFFLED["name"] + "-tons", note=["checked", *[""] * 27]),
    "an id": SHUFFLED.assign(id=range(100, 128))[["id", "date", "name", "value"]],
    "an id at the end": SHUFFLED.assign(id=range(100, 128)),
    "a forecast beside": SHUFFLED.assign(forecast=SHUFFLED["value"] + 0.5),
    **{
        form: SHUFFLED.assign(date=SHUFFLED["date"].dt.strftime(form))
        for form in ("%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%b %Y", "%d-%b-%y", "%B %d, %Y", "%m/%Y", "%Y%m%d")
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("form", LONG_FORMS)
def test_forms_of_a_long_table(put, model, form):
    assert_reads(model, LONG_FORMS[form])
    assert_reads(model, put("h.csv", LONG_FORMS[form].to_csv(index=False)))


def test_long_frames_with_an_index(model):
    for history in (WIDE.stack(), WIDE.unstack(), SHUFFLED.set_index("date"), SHUFFLED.set_index(["name", "date"])):
        assert_reads(model, history)
    assert_reads(model, WIDE.reset_index(drop=True).stack())
    assert_reads(model, SHUFFLED.astype({"date": str}).to_numpy().tolist())


def test_a_missing_pair_is_a_gap(put, model):
    values, (warning,) = read(model, put("h.csv", LONG.drop(index=3).to_csv(index=False)))
    np.testing.assert_allclose(values, WIDE.drop(index=DATES[3]))
    assert "1 of its 14 rows have gaps" in warning


def test_a_label_that_spells_a_gap_stays_a_name(put):
    model = put("m.lp", MODEL.replace(" p:", " NA:"))
    text = LONG.replace("p", "NA").assign(value=LONG["value"].mask(LONG.index == 20)).to_csv(index=False)
    np.testing.assert_allclose(read(model, put("h.csv", text), ["NA", "q"])[0], WIDE.drop(index=DATES[6]))


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.concat([LONG, LONG[2:3]]), "30: 'p' is given twice for '2023-09-01'"),
        (pd.concat([LONG.assign(plant="x"), LONG.assign(plant="y")]), "'p' is given twice"),
        (LONG.drop(columns="date"), "No column says which rows belong"),
        (LONG.assign(date=LONG["date"].mask(LONG.index == 4)), "6: This row has no key"),
        (LONG.assign(name=LONG["name"].mask(LONG.index == 4)), "6: This row has no label"),
        (LONG.rename(columns={"value": "actual"}).assign(plan=LONG["value"] + 1), "under 'actual' or 'plan'"),
        (LONG.astype({"value": object}).replace(LONG["value"][5], "oops"), "7: The column 'value': 'oops'"),
        (LONG.replace({"p": "north", "q": "south"}), "Its labels are north, south"),
    ],
)
def test_refused_long_tables(put, model, frame, cause):
    assert cause in refusal(rcli.solve, model, over(put("h.csv", frame.to_csv(index=False))))


TRANSPOSED_FORMS = {
    "dates": WIDE.T,
    "numbers from 0": WIDE.reset_index(drop=True).T,
    "years": WIDE.set_axis(range(2001, 2015)).T.rename_axis("product"),
    "names": WIDE.set_axis([f"{letter}-case" for letter in "abcdefghijklmn"]).T,
    "units": WIDE.T.assign(unit="t").set_index("unit", append=True),
    "numbered rows": WIDE.T.reset_index(names="name"),
    "a total": WIDE.T.assign(Total=WIDE.sum()),
    "a year to date": WIDE.T.assign(YTD=WIDE[-8:].sum()),
}


@pytest.mark.parametrize("form", TRANSPOSED_FORMS)
def test_forms_of_a_transposed_table(put, model, form):
    assert_reads(model, TRANSPOSED_FORMS[form])
    assert_reads(model, put("h.csv", TRANSPOSED_FORMS[form].to_csv()))


def test_a_transposed_table_without_a_header_or_without_names(put, model, tmp_path):
    assert_reads(model, put("h.csv", WIDE.T.to_csv(header=False)))
    keys = {"labels": ["p", "q"], "layout": "transposed"}
    assert_reads(model, {"data": WIDE.to_numpy().T, **keys})
    assert_reads(model, {"file": put("h.csv", WIDE.T.to_csv(header=False, index=False)), **keys})
    assert "`layout: transposed`" in refusal(rcli.solve, model, over({"data": WIDE.to_numpy().T, "labels": ["p", "q"]}))
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["needs"] = WIDE.to_numpy().T
        file["labels"] = ["p", "q"]
    assert_reads(model, {"file": tmp_path / "h.h5", "layout": "transposed"})


def test_whole_numbers_never_hide_a_row_or_pass_for_one(put, model):
    expected = [[11, 21], [12, 23], [10, 22]]
    for header in ("", "name,5,9,14\n", "product,10,11,12\n", ",12,10,21\n"):
        assert_reads(model, put("h.csv", f"{header}p,11,12,10\nq,21,23,22\n"), expected)


@pytest.mark.parametrize("cells", [("oops", "22"), ("#DIV/0!", "#DIV/0!"), ("failed", "failed")])
def test_a_bad_observation_in_a_transposed_table_is_refused(put, model, cells):
    text = f"name,wet,dry,mild\np,11,{cells[0]},10\nq,21,{cells[1]},22\n"
    assert cells[0] in refusal(rcli.solve, model, over(put("h.csv", text)))


def test_labels_that_are_numbers(put):
    model = put("m.lp", NUMBERED_MODEL)
    wide = WIDE.set_axis([1, 2], axis=1)
    long = SHUFFLED.assign(name=SHUFFLED["name"].map({"p": 1, "q": 2})).rename(columns={"name": "site"})
    for text in (wide.set_axis(range(1, 15)).to_csv(), wide.T.to_csv(), long.to_csv(index=False)):
        assert_reads(model, {"file": put("h.csv", text), "names": "need_{}"}, constraints=["need_*"])


def test_row_numbers_are_not_taken_for_labels(put):
    history = {"file": put("h.csv", "hour,north,south\n1,11.5,21\n2,12,22.5\n"), "names": "need_{}"}
    assert "No column reaches" in refusal(rcli.solve, put("m.lp", NUMBERED_MODEL), over(history, ["need_*"]))


def test_a_real_doubt_is_refused_and_the_key_settles_it(put, model):
    file = put("h.csv", ",p,q\np,10,30\nq,12,20\n")
    assert "`layout: wide` or `layout: transposed`" in refusal(rcli.solve, model, over(file))
    assert optimum(model, over({"file": file, "layout": "wide"})) == pytest.approx(12 + 30)
    assert optimum(model, over({"file": file, "layout": "transposed"})) == pytest.approx(30 + 20)


@pytest.mark.parametrize("unused", [0, 3])
def test_a_scenario_may_have_the_name_of_a_label(model, unused):
    frame = WIDE.set_axis(list("abcdefghijklmp")).assign(**{f"spare {letter}": 1.5 for letter in "xyz"[:unused]})
    for history in [frame] if unused else [frame, frame.T]:
        np.testing.assert_allclose(read(model, history)[0], WIDE)


def test_a_remark_that_names_labels_leaves_a_table_wide(model):
    values, _ = read(model, WIDE.assign(tightest=["p", "q"] * 7))
    np.testing.assert_allclose(values, WIDE)


def test_two_items_share_a_long_table(put, model):
    file = put("h.csv", SHUFFLED.to_csv(index=False))
    report = rcli.solve(model, sidecar(item("p", history=file), item("q", history=file), norm="scenarios"))
    assert (report["objective"], report["warnings"]) == (pytest.approx(WIDE.max().sum()), [])


@pytest.mark.parametrize("text", [SHUFFLED.to_csv(index=False), WIDE.T.to_csv()], ids=["long", "transposed"])
def test_init_and_a_backtest_detect_the_layout(put, model, text):
    file = put("h.csv", text)
    proposed = yaml.safe_load(rcli.init(model, history=file))
    assert optimum(model, proposed, norm="scenarios") == pytest.approx(WIDE.max().sum())
    spec = sidecar(item(absolute=1, parts="constant"), omega=1)
    report = rcli.verify(model, spec, solution={"a": 11.5, "b": 22}, history=file)
    assert (report["samples"], report["joint_violation_rate"]) == (14, (WIDE > [11.5, 22]).any(axis=1).mean())


def test_init_prefers_a_column_of_labels_to_a_heading_that_is_part_of_a_name(put):
    model = put("m.lp", MODEL.replace(" p:", " demand_p:").replace(" q:", " demand_q:"))
    file = put("h.csv", LONG.set_axis(["date", "site", "demand"], axis=1).to_csv(index=False))
    proposed = yaml.safe_load(rcli.init(model, history=file))
    assert optimum(model, proposed, norm="scenarios") == pytest.approx(WIDE.max().sum())

"""Tables that openpyxl and pandas write give what their CSV gives, and the keys for a table's file."""

import re
import sys
import zipfile

import jsonschema
import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import item, optimum, refusal, sidecar
from two_needs import LONG, MODEL, WIDE, assert_reads, over, read

import rcli
from rcli.sidecar.schema import schema

KINDS = ["xlsx", "parquet"]
ROWS = [["date", "p", "q"], *([date, *values] for date, values in zip(WIDE.index, WIDE.values.tolist(), strict=True))]


@pytest.fixture
def model(put):
    return put("m.lp", MODEL)


@pytest.fixture
def save(tmp_path):
    def save(frame, kind, **options):
        path = tmp_path / f"t.{kind}"
        {"xlsx": frame.to_excel, "parquet": frame.to_parquet, "csv": frame.to_csv}[kind](path, **options)
        return path

    return save


@pytest.fixture
def book(tmp_path):
    def book(hidden=(), **sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "b.xlsx")
        return tmp_path / "b.xlsx"

    return book


def edited(path, old, new):
    """The workbook with a pattern replaced in its XML, as another program would have written it."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: re.sub(old, new, archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


FRAMES = {
    "dated": WIDE,
    "a column of dates": WIDE.reset_index(),
    "periods": WIDE.to_period("M"),
    "long": LONG.sample(frac=1, random_state=0),
    "long with merged keys": WIDE.stack().to_frame("value"),
    "long with categories": LONG.astype({"name": "category"}),
    "transposed": WIDE.set_axis(WIDE.index.astype(str)).T,
    "numbers as text": WIDE.astype(str),
    "decimal commas as text": WIDE.map(lambda value: str(value).replace(".", ",")),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", FRAMES)
def test_histories(model, save, kind, name):
    assert_reads(model, save(FRAMES[name], kind))


@pytest.mark.parametrize("kind", KINDS)
def test_a_gap_stays_a_gap(model, save, kind):
    values, _ = read(model, save(WIDE.mask(WIDE.iloc[3, 1] == WIDE), kind))
    np.testing.assert_allclose(values, WIDE.drop(index=WIDE.index[3]))


CHANGES = pd.DataFrame({"constraint": ["p", "p", "q"], "variable": ["a", None, "b"], "delta": [0.125, 1.234, 1e-3]})
PLACES = pd.DataFrame({"objective": [True, False], "constraint": [None, "p"], "variable": ["a", None]})
USES = {
    "covariance": (WIDE.cov()[::-1], True, lambda file: sidecar(item(covariance=file))),
    "entries": (CHANGES, False, lambda file: sidecar({"entries": file})),
    "directions": (CHANGES.assign(direction=[1, 2, 1]), True, lambda file: sidecar({"directions": file})),
    "parameters": (
        PLACES.assign(parameter="gas", factor=[2.5, None]),
        False,
        lambda file: sidecar({"parameters": "gas", "relative": 0.1}, parameters=file),
    ),
    "places": (
        PLACES,
        False,
        lambda file: sidecar({"parameters": "gas", "relative": 0.1}, parameters={"gas": {"places": file}}),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("use", USES)
def test_wherever_csv_is_taken(model, save, use):
    frame, index, spec = USES[use]
    expected = optimum(model, spec(save(frame, "csv", index=index)), omega=1)
    assert expected > 32.5
    for kind in KINDS:
        assert optimum(model, spec(save(frame, kind, index=index)), omega=1) == pytest.approx(expected, rel=1e-9)
    file = {"file": save(frame, "xlsx", index=index, sheet_name="2024", startrow=2, startcol=1), "sheet": 2024}
    assert optimum(model, spec(file), omega=1) == pytest.approx(expected, rel=1e-9)
    file = {"file": save(frame, "csv", index=index, sep="~", decimal=","), "delimiter": "~", "decimal": ","}
    assert optimum(model, spec(file), omega=1) == pytest.approx(expected, rel=1e-9)
    jsonschema.validate(spec(file | {"file": "t.csv"}), schema())


def test_titles_notes_and_hidden_sheets_are_passed_over(model, book):
    rows = [["Needs, in tons"], [], *([None, *row] for row in ROWS), [None, "YTD", 131, 250], [], ["Source: sales"]]
    assert_reads(model, book(About=[["Made by\nsales"]], Empty=[], Needs=rows, Old=ROWS[:4], hidden=["Old"]))


def test_several_sheets_are_refused_and_the_key_settles_it(cli, put, model, book):
    file = book(Early=ROWS[:8], Late=[ROWS[0], *ROWS[8:]])
    assert "'Early', 'Late'. Name one with `sheet`" in refusal(rcli.solve, model, over(file))
    assert "Did you mean 'Late'" in refusal(rcli.solve, model, over({"file": file, "sheet": "Later"}))
    assert_reads(model, {"file": file, "sheet": "late"}, WIDE[7:])
    spec = put("u.yaml", cli("init", model, "--history", f"{{file: {file}, sheet: Early}}", "-o", "-").stdout)
    assert optimum(model, spec, norm="scenarios") == pytest.approx(WIDE[:7].max().sum())
    assert rcli.verify(model, spec, norm="scenarios", history=f"{{file: {file}, sheet: Late}}")["samples"] == 7


def test_a_formula_counts_only_with_its_value(model, book):
    rows = [["p", "q"], [11.5, "=A2*2"], [12, 21]]
    assert "b.xlsx:2: The cell B2 of the sheet 'S'" in refusal(rcli.solve, model, over(book(S=rows)))
    assert "never calculated" in refusal(rcli.solve, model, over(edited(book(S=rows), b"<v ?/>|<v></v>", b"<v>0</v>")))
    assert_reads(model, edited(book(S=rows), b"<v ?/>|<v></v>", b"<v>23</v>"), [[11.5, 23], [12, 21]])


@pytest.mark.parametrize("error", ["#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!"])
def test_an_error_is_no_number_and_no_empty_cell(model, book, error):
    for rows in ([["p", "q"], [11, error], [12, 21]], [["p", "q"], [error, None], [12, 21], [11, 22]]):
        assert error in refusal(rcli.solve, model, over(book(S=rows)))
    for rows in ([["variable", "delta"], [error, 1]], [["delta"], [1], [error]]):
        assert error in refusal(rcli.solve, model, sidecar(item("p", entries=book(S=rows)), omega=1))


@pytest.mark.parametrize("cell", [True, WIDE.index[0]])
def test_a_truth_value_or_a_date_is_no_number(model, book, cell):
    assert "b.xlsx:3:" in refusal(rcli.solve, model, over(book(S=[["p", "q"], [11, 21], [12, cell], [10, 22]])))


def test_true_numbers_say_nothing_of_a_mark_in_text(model, book):
    file = book(S=[["p", "q"], [11.5, "21,125"], [10.125, 22]])
    assert "`decimal`" in refusal(rcli.solve, model, over(file))
    assert_reads(model, {"file": file, "decimal": "comma"}, [[11.5, 21.125], [10.125, 22]])


def test_the_decimal_mark_of_a_csv_file(put, model):
    file = put("h.csv", "p;q\n11.125;21\n10.250;22\n")
    assert "`decimal`" in refusal(rcli.solve, model, over(file))
    assert_reads(model, {"file": file, "decimal": "."}, [[11.125, 21], [10.25, 22]])
    assert optimum(model, over({"file": file, "decimal": ","})) == pytest.approx(11125 + 22)
    assert "decimal point" in refusal(rcli.solve, model, over({"file": put("h.csv", WIDE.to_csv()), "decimal": ","}))


@pytest.mark.parametrize(
    ("kind", "keys", "cause"),
    [
        ("csv", {"sheet": "S"}, "takes no `sheet`"),
        ("parquet", {"sheet": "S"}, "takes no `sheet`"),
        ("parquet", {"header": False}, "takes no `header`"),
        ("xlsx", {"delimiter": ";"}, "takes no `delimiter`"),
        ("csv", {"delimiter": "ab"}, "one mark"),
        ("csv", {"delimiter": ";"}, "`delimiter`"),
        ("csv", {"decimal": ";"}, "`point` or `comma`"),
    ],
)
def test_keys_that_do_not_fit(model, save, kind, keys, cause):
    assert cause in refusal(rcli.solve, model, over({"file": save(WIDE, kind), **keys}))


@pytest.mark.parametrize(("kind", "module"), [("xlsx", "python_calamine"), ("parquet", "pyarrow")])
def test_a_missing_extra_gets_its_command(model, save, monkeypatch, kind, module):
    file = save(WIDE, kind)
    monkeypatch.setitem(sys.modules, module, None)
    assert f"`pip install {module.replace('_', '-')}`" in refusal(rcli.solve, model, over(file))


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_files_are_refused(put, model, save, kind):
    content = save(WIDE, kind).read_bytes()
    assert "damaged" in refusal(rcli.solve, model, over(put(f"cut.{kind}", content[:-40])))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("column", [[1.5] * 3000, ["x" * 3000] * 30], ids=["numbers", "texts"])
def test_the_size_limit_counts_what_a_file_expands_to(model, save, monkeypatch, kind, column):
    file = save(pd.DataFrame({"p": 11, "q": 21, "note": column}), kind, index=False)
    monkeypatch.setenv("RCLI_MAX_BYTES", "60000")
    assert file.stat().st_size < 60000
    assert "RCLI_MAX_BYTES" in refusal(rcli.solve, model, over(file))


def test_a_stray_cell_in_the_far_corner_is_refused_before_the_sheet_is_loaded(model, book):
    stray = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    assert "reaches to XFD1048576" in refusal(rcli.solve, model, over(edited(book(S=ROWS), b"</sheetData>", stray)))

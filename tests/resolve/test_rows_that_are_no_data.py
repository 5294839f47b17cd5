"""Summaries and headers of whole numbers don't pass for observations."""

import numpy as np
import pandas as pd
import pytest
from support import item, refusal, sidecar
from two_needs import DATES, MODEL, WIDE, assert_reads, over, read

import rcli

KEYS = {
    "days": DATES.strftime("%Y-%m-%d"),
    "German days": DATES.strftime("%d.%m.%Y"),
    "months": DATES.strftime("%Y-%m"),
    "named months": DATES.strftime("%b %Y"),
    "weeks": [f"KW {week}" for week in range(1, 15)],
    "compact": DATES.strftime("%Y%m%d"),
    "years": list(map(str, range(2001, 2015))),
}


@pytest.fixture
def model(put):
    return put("m.lp", MODEL)


def with_row(keys, key, at):
    rows = [[date, *values] for date, values in zip(keys, WIDE.to_numpy().tolist(), strict=True)]
    rows.insert(at, [key, 131, 250])
    return pd.DataFrame(rows, columns=["when", "p", "q"])


@pytest.mark.slow
@pytest.mark.parametrize("key", ["YTD", "Q1", "Gesamt", "All", "2024 total", "Year to date"])
@pytest.mark.parametrize("dates", KEYS)
def test_a_word_among_dates_is_a_summary(put, model, dates, key):
    for at in (0, 6, 14):
        frame = with_row(KEYS[dates], key, at).rename(columns={"when": "year" if dates == "years" else "date"})
        assert_reads(model, put("h.csv", frame.to_csv(index=False)))


@pytest.mark.parametrize("key", ["2023", "Q3 2023", "2023Q3", "2023-H2", "2023-12 Total", "2023-12"])
def test_a_longer_period_among_days_is_a_summary(put, model, key):
    assert_reads(model, put("h.csv", with_row(KEYS["days"], key, 6).to_csv(index=False)))


@pytest.mark.slow
@pytest.mark.parametrize("dates", ["days", "years"])
def test_summaries_in_every_layout(put, model, dates):
    frame = with_row(KEYS[dates], "Q2", 6).rename(columns={"when": "date"})
    long = frame.melt("date")
    for each in (frame, frame.set_index("date"), frame[["p", "q", "date"]], frame.set_index("date").T, long):
        for history in (each, put("h.csv", each.to_csv())):
            assert_reads(model, history)
            assert rcli.inspect(model, over(history))["tables"][0]["summary_rows"] == ["Q2"]


def test_the_report_and_the_summary_count_them(cli, put, model):
    file = put("h.csv", WIDE.to_csv() + "2025-01-01,,20\nQ1,33,60\nYTD,131,250\n")
    spec = put("u.yaml", over(str(file)))
    (table,) = cli("solve", model, spec, "--json")["tables"]
    assert (table["rows"], table["rows_left_out"], table["summary_rows"]) == (14, 3, ["Q1", "YTD"])
    assert "2 summary rows left out: Q1, YTD." in cli("solve", model, spec).stdout
    backtest = rcli.verify(model, sidecar(item(relative=0.1), omega=1), history=file)
    assert backtest["samples"] == 14
    assert any("leaves out 'Q1' and 1 more" in warning for warning in backtest["warnings"])
    assert "2 rows (Q1, YTD)" in rcli.init(model, history=file)


@pytest.mark.parametrize(
    "keys",
    [
        [*(f"market {k}" for k in range(13)), "base"],
        [*(f"set {k}" for k in range(13)), "base"],
        [
            f"{month} 2024"
            for month in ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic"]
        ]
        + ["ene 2025", "feb 2025"],
        [f"{month} total" for month in KEYS["months"]],
        [*KEYS["days"][:12], "20240701", "45505"],
        [f"{2020 + k // 4}Q{k % 4 + 1}" for k in range(14)],
        list(map(str, range(1890, 2030, 10))),
    ],
)
def test_observations_are_kept(put, model, keys):
    assert_reads(model, put("h.csv", WIDE.set_axis(keys).to_csv()))


def test_a_word_in_a_later_column_of_dates_is_no_key(model):
    values, _ = read(model, WIDE.assign(revised=[*KEYS["days"][:13], "never"]))
    np.testing.assert_allclose(values, WIDE)


def test_a_word_among_row_numbers_is_kept_with_a_warning(put, model):
    values, (warning,) = read(model, put("h.csv", WIDE.set_axis([*range(13), "stress"]).to_csv()))
    np.testing.assert_allclose(values, WIDE)
    assert "h.csv:15: 'stress' is unlike the other keys" in warning


def test_a_blank_among_dates_is_kept_with_a_warning(put, model):
    _, warnings = read(model, put("h.csv", with_row(KEYS["days"], "", 6).to_csv(index=False)))
    assert "h.csv:8: A blank is unlike the other keys" in warnings[0]


WHOLE = [[11, 21], [12, 23], [10, 22], [11, 20]]
BODY = "".join(f"{p},{q}\n" for p, q in WHOLE)


def test_a_first_row_that_could_be_either_is_warned_of_and_the_key_settles_it(put, model):
    history = {"file": put("h.csv", "12,22\n" + BODY), "labels": ["p", "q"]}
    (warning,) = read(model, history)[1]
    assert "h.csv:1:" in warning and "`header: true`" in warning
    assert_reads(model, history | {"header": True}, WHOLE)
    assert_reads(model, history | {"header": False}, [[12, 22], *WHOLE])


@pytest.mark.parametrize("header", ["12.0,22.0", "2024,2024", "Needs,2024\n12,22"])
def test_labels_hide_no_other_header_of_numbers(put, model, header):
    _, warnings = read(model, {"file": put("h.csv", f"{header}\n{BODY}"), "labels": ["p", "q"]})
    assert "This row of whole numbers is read as data" in warnings[0]


def test_numbers_that_are_labels_are_a_header(put):
    model = put("m.lp", MODEL.replace(" p:", " d12:").replace(" q:", " d22:"))
    history = {"file": put("h.csv", "12,22\n" + BODY), "names": "d{}"}
    assert_reads(model, history, WHOLE, ["d*"])
    assert_reads(model, history | {"labels": ["12", "22"]}, WHOLE, ["d*"])
    values, warnings = read(model, history | {"file": put("h.csv", ("12,22\n" + BODY) * 2)}, ["d*"])
    assert len(values) == 9 and "h.csv:6: This row repeats the header" in warnings[0]


def test_without_labels_a_doubtful_first_row_is_refused(put, model):
    assert "`header: true`" in refusal(rcli.solve, model, over(put("h.csv", "12,22\n" + BODY)))


def test_a_second_header_of_whole_numbers_is_warned_of(put, model):
    history = {"file": put("h.csv", "p,q\n4711,4712\n" + BODY)}
    assert "h.csv:2: This row of whole numbers" in read(model, history)[1][0]
    assert not any("whole numbers" in warning for warning in read(model, history | {"header": True})[1])


@pytest.mark.parametrize(
    ("first", "body", "warns"),
    [
        ("12,22", BODY * 2, False),
        ("12,30", BODY * 2, True),
        ("205,101", "90,300\n250,80\n" * 3, False),
        ("101,205", "90,300\n250,80\n" * 3, True),
    ],
)
def test_a_first_row_that_fits_its_columns_is_data(put, model, first, body, warns):
    _, warnings = read(model, {"file": put("h.csv", f"{first}\n{body}"), "labels": ["p", "q"]})
    assert any("could be the header" in warning for warning in warnings) == warns


def test_a_first_row_a_little_off_a_steady_table_is_data(put, model):
    _, warnings = read(model, put("h.csv", "p,q\n13,24\n" + "11,21\n" * 5))
    assert not any("could be headings" in warning for warning in warnings)

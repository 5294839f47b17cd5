"""Summaries are told by their keys and their numbers, and no observation is left out in silence."""

import numpy as np
import pandas as pd
import pytest
from two_needs import DATES, MODEL, WIDE, assert_reads, over, read

import rcli
from formats.tables.aggregates import aggregate_of
from formats.tables.expected import Expected
from formats.tables.history import as_history
from formats.tables.memory import memory_grid

KEYS = {
    "names": [f"{letter}-case" for letter in "abcdefghijklmn"],
    "numbers": list(map(str, range(1, 15))),
    "years": list(map(str, range(2001, 2015))),
    "days": list(DATES.strftime("%Y-%m-%d")),
}


@pytest.fixture
def model(put):
    return put("m.lp", MODEL)


@pytest.fixture(params=["wide.csv", "long.csv", "transposed.csv", "wide.parquet", "long.parquet"])
def saved(request, tmp_path):
    def save(frame):
        layout, kind = request.param.split(".")
        path = tmp_path / request.param
        if layout == "long":
            frame = frame.reset_index().melt(frame.index.name).set_index(frame.index.name)
        elif layout == "transposed":
            frame = frame.T
        getattr(frame, f"to_{kind}")(path)
        return path

    return save


def keyed(keys):
    return WIDE.set_axis(pd.Index(KEYS.get(keys) if isinstance(keys, str) else keys, name="key"))


def with_row(frame, key, values, at):
    row = pd.DataFrame([list(values)], pd.Index([key], name=frame.index.name), frame.columns)
    return pd.concat([frame[:at], row, frame[at:]])


def left_out(model, history):
    return rcli.inspect(model, over(history))["tables"][0]["summary_rows"]


@pytest.mark.parametrize("keys", KEYS)
def test_a_first_total(model, saved, keys):
    file = saved(with_row(keyed(keys), "Total", WIDE.sum(), 0))
    assert_reads(model, file)
    assert left_out(model, file) == ["Total"]


@pytest.mark.parametrize("function", ["sum", "mean"])
@pytest.mark.parametrize("keys", ["names", "years"])
def test_the_margin_of_a_pivot_table(model, saved, keys, function):
    long = keyed(keys).reset_index().melt("key")
    pivot = long.pivot_table("value", "key", "variable", function, margins=True).rename_axis(columns=None)
    file = saved(pivot)
    np.testing.assert_allclose(read(model, file)[0], WIDE)
    assert left_out(model, file) == ["All"]


@pytest.mark.parametrize("at", [0, 6, 14])
@pytest.mark.parametrize("kind", ["sum", "mean"])
@pytest.mark.parametrize(("keys", "key"), [("names", "Razem"), ("numbers", "Razem"), ("names", ""), ("days", "")])
def test_the_numbers_tell_a_summary_with_an_unfamiliar_key(put, model, keys, key, kind, at):
    file = put("h.csv", with_row(keyed(keys), key, WIDE.agg(kind).round(2), at).to_csv())
    values, (warning,) = read(model, file)
    np.testing.assert_allclose(values, WIDE)
    assert f"h.csv:{at + 2}:" in warning and f"is the {kind} of the others, so it is left out" in warning
    assert left_out(model, file) == [key or "(blank)"]


def test_a_sum_and_a_mean_together(model):
    frame = with_row(with_row(keyed("names"), "Razem", WIDE.sum(), 14), "Srednia", WIDE.mean(), 15)
    assert left_out(model, frame) == ["Razem", "Srednia"]


@pytest.mark.parametrize("keys", [[*KEYS["days"], "2025-01-01"], [f"s{k}" for k in range(15)], range(15)])
def test_a_sum_with_an_ordinary_key_is_kept_with_a_warning(model, keys):
    values, warnings = read(model, with_row(WIDE, "", WIDE.sum(), 0).set_axis(keys))
    assert len(values) == 15
    assert "is the sum of the others, but it is read as an observation" in warnings[0]


def test_a_total_that_does_not_add_up_is_kept_with_a_warning(model):
    values, warnings = read(model, with_row(keyed("names"), "Total", [12, 23], 0))
    assert len(values) == 15 and "'Total' is unlike the other keys" in warnings[0]


@pytest.mark.parametrize("middle", ["base", "average"])
def test_the_middle_of_symmetric_scenarios_is_an_observation(model, middle):
    frame = pd.DataFrame(np.outer([-2, 1, 0, -1, 2], [0.13, 0.27]) + np.array([11, 21.5]), columns=["p", "q"])
    assert_reads(model, frame.set_axis(["dry", "damp", middle, "fair", "wet"]), frame)


@pytest.mark.slow
def test_random_observations_are_kept_and_seldom_doubted():
    rng = np.random.default_rng(0)
    doubted = 0
    for _ in range(1000):
        shape = (rng.integers(3, 40), rng.integers(1, 5))
        values = rng.normal(rng.choice([0, 5, 1000]), rng.choice([1, 10]), shape).round(rng.integers(3))
        frame = pd.DataFrame(values, ["x" * (row + 1) for row in range(len(values))])
        table = as_history(memory_grid("data", frame), Expected(layout="wide"))
        assert len(table.values) == len(values) or table.warnings
        doubted += bool(table.warnings)
    assert doubted <= 5


def test_a_row_must_agree_in_every_column():
    others = WIDE.to_numpy()
    assert aggregate_of(others, others.sum(axis=0)).kind == "sum"
    assert aggregate_of(others, others.sum(axis=0) + np.array([0, 0.1])) is None


@pytest.mark.parametrize("kind", [int, str])
def test_years_among_compact_months(model, saved, kind):
    frame = with_row(keyed(list(map(kind, DATES.strftime("%Y%m")))), kind(2023), WIDE[:6].sum(), 6)
    assert_reads(model, saved(frame))
    assert left_out(model, saved(frame)) == ["2023"]
    assert left_out(model, frame.reset_index()) == ["2023"]


def test_counted_days_are_no_years(model):
    assert_reads(model, keyed([*range(990, 1000), *range(2012, 2016)]).rename_axis("day"))


def test_a_year_that_sums_up_no_month_is_warned_of(model):
    _, (warning,) = read(model, with_row(keyed("days"), "2019", [11, 21], 0))
    assert "'2019' is unlike the dates" in warning


@pytest.mark.parametrize("mark", ["*", " **", "†", "p", " (p)", "[1]", "¹", " est."])
def test_a_date_with_a_footnote_is_data(model, saved, mark):
    assert_reads(model, saved(keyed([*KEYS["years"][:13], f"2014{mark}"])))


@pytest.mark.parametrize("key", ["drought", "合計", "FY 2024"])
def test_an_unfamiliar_word_among_dates_is_left_out_with_a_warning(model, saved, key):
    values, (warning,) = read(model, saved(with_row(keyed("days"), key, [15, 30], 6)))
    np.testing.assert_allclose(values, WIDE)
    assert f"'{key}' is unlike the dates around it" in warning


@pytest.mark.parametrize("keys", KEYS)
def test_the_rows_of_describe(model, saved, keys):
    file = saved(pd.concat([keyed(keys), WIDE.describe()]).rename_axis("key"))
    assert_reads(model, file)
    assert left_out(model, file) == list(WIDE.describe().index)


def test_the_rows_of_describe_without_their_names(put, model):
    values, (warning,) = read(model, put("h.csv", pd.concat([WIDE, WIDE.describe()]).to_csv(index=False)))
    np.testing.assert_allclose(values, WIDE)
    assert "h.csv:16: The last 8 rows" in warning


def test_percentages_may_name_scenarios(model):
    assert_reads(model, keyed([f"{5 * k}%" for k in range(14)]))

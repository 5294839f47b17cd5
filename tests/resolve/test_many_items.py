"""The shortcuts for long sidecars find what a plain search finds."""

import re
from itertools import product

import numpy as np
import pytest
from stocks import guaranteed_cost, plan_sidecar, plan_text

import rcli
from formats.errors import InputError
from rcli.reductions import rule_refusals
from rcli.resolve.name_search import MOST_SCANS, NameSearch, regex_prefix
from rcli.sidecar.calendars import Labels

WORDS = ["".join(letters) for length in range(1, 5) for letters in product("abé", repeat=length)]
PERIODS = range(1, MOST_SCANS + 9)


def test_tables_find_what_scans_find():
    names = [word.encode() for word in np.random.default_rng(0).choice(WORDS, 90)]
    search = NameSearch(np.array(names))
    for word in map(str.encode, [*WORDS, "é" * 9]):
        assert search.position(word) == (names.index(word) if word in names else -1)
        assert search.starting_with(word).tolist() == [k for k, name in enumerate(names) if name.startswith(word)]


@pytest.mark.parametrize("regex", ["ab*", "ab?a", "ab{0,2}", "^ab+", "ab|ba", "a(b|a)", "(?i)AB", "ab(?#c)*", r"a\w"])
def test_every_match_has_the_prefix_of_its_regex(regex):
    matches = [word for word in WORDS if re.fullmatch(regex, word)]
    assert matches
    assert all(word.startswith(regex_prefix(regex)) for word in matches)


def test_the_longest_of_many_labels_wins():
    labels = [f"{lead}peak{k}{tail}" for k in range(30) for lead in ("", "off_") for tail in ("", "_late")]
    pattern = re.compile(f".*_({Labels(labels).regex()}).*")
    assert [pattern.fullmatch(f"x_{label}_y")[1] for label in labels] == labels
    assert not pattern.fullmatch("x_peak30")


@pytest.mark.parametrize("observes", [False, True])
def test_an_item_for_each_period_gives_the_best_guarantee(put, observes):
    periods = range(1, 5)
    constants = {"relative": 0.1, "parts": ["constant"]}
    stocks = [{"variables": f"stock_1_{t}", "stage": t} for t in periods]
    if observes:
        stocks = [{"variables": f"stock_1_{t}", "observes": [f"bal_1_{s}" for s in periods[:t]]} for t in periods]
    sidecar = {
        "norm": "linf",
        "uncertain": [{"constraints": f"bal_1_{t}", "stage": t, **constants} for t in periods],
        "adjustable": [*stocks, *({"variables": f"make_1_{t}", "stage": t, "lag": 1} for t in periods)],
    }
    report = rcli.solve(put("m.lp", plan_text(periods, products=[1])), sidecar)
    assert report["objective"] == pytest.approx(guaranteed_cost(len(periods)))


@pytest.mark.parametrize("key", ["relative", "file", "implemented"])
def test_an_item_for_each_row_gives_the_optimum_by_hand(put, key):
    """Row t is t·x_t ≤ 1, and its coefficient may grow by t per cent."""
    rows = "\n".join(f" r_{t}_: {t} x_{t} <= 1" for t in PERIODS)
    model = put("m.lp", f"Maximize\n obj: {' + '.join(f'x_{t}' for t in PERIODS)}\nSubject To\n{rows}\nEnd\n")
    changes = "".join(f"r_{t}_,x_{t},{t * t / 100}\n" for t in reversed(PERIODS))
    file = str(put("e.csv", f"constraint,variable,delta\n{changes}"))
    item = {
        "relative": lambda t: {"constraints": f"r_{t}_*", "variables": "x_*", "parts": ["coefficients"]},
        "file": lambda t: {"constraints": {"regex": f"r_{t}_"}, "entries": file},
        "implemented": lambda t: {"implemented": f"x_{t}"},
    }[key]
    items = [item(t) | ({} if key == "file" else {"relative": t / 100}) for t in PERIODS]
    worth = [1 - t / 100 if key == "implemented" else 1 for t in PERIODS]
    expected = sum(each / (t * (1 + t / 100)) for t, each in zip(PERIODS, worth, strict=True))
    assert rcli.solve(model, {"norm": "linf", "uncertain": items})["objective"] == pytest.approx(expected)


def test_rules_are_checked_for_every_batch_of_errors(put, monkeypatch):
    monkeypatch.setattr(rule_refusals, "_SLOPES_AT_ONCE", 3)
    model = put("m.lp", plan_text(range(1, 5), products=[1]))
    assert rcli.solve(model, plan_sidecar())["objective"] == pytest.approx(guaranteed_cost(4))
    for t in range(1, 5):
        blind = plan_sidecar()
        blind["adjustable"].append({"variables": f"stock_1_{t}", "stage": t, "lag": 1})
        with pytest.raises(InputError, match=f"can't absorb the error 'bal_1_{t}'"):
            rcli.robustify(model, blind)

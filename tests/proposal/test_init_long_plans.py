"""Rules that would have too many slopes are proposed with a memory, where the balances allow one."""

import yaml
from stocks import plan_text

import rcli
from rcli.proposal import staging

PLAN = plan_text(range(1, 7))


def memories(model):
    proposal = yaml.safe_load(rcli.init(model))
    report = rcli.solve(model, proposal)
    assert report["status"] == "optimal"
    return [item.get("memory") for item in proposal["adjustable"]]


def test_only_a_long_plan_gets_a_memory(put, monkeypatch):
    model = put("m.lp", PLAN)
    assert memories(model) == [None, None]
    monkeypatch.setattr(staging, "_MOST_SLOPES", 100)
    assert memories(model) == [1, 1]


def test_a_stock_that_takes_up_errors_alone_remembers_them_all(put, monkeypatch):
    monkeypatch.setattr(staging, "_MOST_SLOPES", 10)
    fixed = "Bounds\n make_1_4 = 130\nEnd"
    assert memories(put("m.lp", PLAN.replace("End", fixed))) == [None, None]

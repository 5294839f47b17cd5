"""An observation may list numbers that are certain, as a sheet of all demands does."""

import pytest
from stocks import plan_sidecar, plan_text
from support import refusal

import rcli


@pytest.fixture
def decide(put):
    path = put("m.lp", plan_text([1, 2, 3], products=[1]).replace("= 120", "= 0"))
    spec = plan_sidecar()
    report = rcli.solve(path, spec)
    return lambda **others: rcli.decide(path, spec, solution=report, observed={"bal_1_1": 105, **others})["decisions"]


@pytest.mark.parametrize("value", [None, 0])
def test_a_blank_or_unchanged_one_is_passed_over(decide, value):
    assert decide(bal_1_3=value) == decide()


def test_a_changed_one_is_refused(decide):
    assert "The constant of 'bal_1_3' is certain in this sidecar, at 0" in refusal(decide, bal_1_3=7)
    assert "No error has the label 'bal_9'" in refusal(decide, bal_9=None)

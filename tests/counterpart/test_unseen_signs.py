"""The warning that a set reaches a sign that its history never had, and its cures."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from support import item, sidecar

import rcli

# With a capacity factor below zero, no size of the farm covers the load.
MODEL = "Minimize\n cost: farm\nSubject To\n load: 0.3 farm + gas >= 10\nBounds\n gas <= 10\n farm >= 20\nEnd\n"
FACTORS = pd.DataFrame({"farm": np.random.default_rng(0).beta(0.9, 2.1, 400)})


def signs(report):
    return [warning for warning in report["warnings"] if "never has that sign" in warning]


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "settings",
    [{}, {"norm": "linf"}, {"norm": "budget"}, {"distribution": "normal"}, {"distribution": "any"}],
    ids=str,
)
def test_both_cures_work_as_the_warning_spells_them(put, settings, sign):
    model = put("m.lp", MODEL if sign > 0 else MODEL.replace("0.3 farm + gas >= 10", "-0.3 farm - gas <= -10"))
    spec = sidecar(item("load", history=sign * FACTORS), **settings)
    report = rcli.solve(model, spec | {"epsilon": 0.01})
    (warning,) = signs(report)
    assert report["status"] == "infeasible"
    assert f"'load:farm' {'below' if sign > 0 else 'above'} zero" in warning

    scenarios, *cut, _ = map(yaml.safe_load, re.findall("`(.*?)`", warning))
    for cure in (scenarios, {key: value for keys in cut for key, value in keys.items()}):
        cured = rcli.solve(model, spec | cure)
        assert (cured["objective"], cured["warnings"]) == (pytest.approx(20), [])


def test_the_warning_starts_where_the_set_passes_zero(put):
    model = put("m.lp", MODEL)
    spec = sidecar(item("load", history=FACTORS), distribution="normal")
    at_zero = 0.3 / FACTORS["farm"].std()
    assert not signs(rcli.robustify(model, spec, omega=0.99 * at_zero).report())
    assert "as far as -0.3," in signs(rcli.robustify(model, spec, omega=2 * at_zero).report())[0]


def test_a_history_of_errors_counts_by_the_values_that_it_implies(put):
    spec = sidecar(item("load", history={"data": FACTORS - 0.3, "holds": "errors"}), epsilon=0.01)
    assert signs(rcli.robustify(put("m.lp", MODEL), spec).report())


def test_a_history_with_both_signs_gets_none(put):
    spec = sidecar(item("load", history=FACTORS - 0.01), epsilon=0.01)
    assert not signs(rcli.robustify(put("m.lp", MODEL), spec).report())

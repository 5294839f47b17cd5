"""rcli agrees with a direct model, whichever features meet. `RCLI_MIXES=2000` draws that many cases."""

import os
import re

import numpy as np
import pytest
from support import optimum

import rcli
from mixed import direct
from mixed.case import OBJECTIVE
from mixed.draw import draw

CASES = int(os.environ.get("RCLI_MIXES", "60"))
CLOSE = 5e-5  # in natural units, where costs and rows have sizes of about 10
SAMPLES = 40_000


def is_cautious(case):
    """With a square of a variable that reacts, the paper's form is safe but not exact."""
    reacts = any(case.variables[name].waits for name in case.squares)
    return reacts and case.scenarios is None and not direct.aims_at_the_mean(case)


def assert_tight_is_exact(files, expected, unit):
    """On a polytope, `tight` holds a square at each vertex, unless those are too many."""
    report = rcli.solve(*files, method="tight", diagnose=False)
    if all(row["method"] == "exact" for row in report["constraints"] if row["cone"] != "lp"):
        assert report["objective"] / unit == pytest.approx(expected / unit, rel=CLOSE, abs=CLOSE)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # the direct model's, which must still agree
@pytest.mark.parametrize("seed", range(CASES))
def test_a_mix_of_features_agrees_with_a_direct_model(put, seed):
    case = draw(seed)
    for name, text in case.all_files().items():
        put(name, text)
    files = put("m.lp", case.text()), put("u.yaml", case.sidecar)
    try:
        report = rcli.solve(*files, diagnose=False)
    except rcli.InputError as error:
        assert_rightly_refused(case, str(error))
        return

    unit = case.rows[OBJECTIVE].unit
    if not (is_cautious(case) and direct.is_round(case)):
        shares = max(sum(row["bound_source"] != "rules" for row in report["constraints"]), 1)
        expected = direct.optimum(case, shares)
        if expected is None:
            assert report["status"] == "infeasible"
        elif not is_cautious(case):
            assert report["status"] == "optimal"
            assert report["objective"] / unit == pytest.approx(expected / unit, rel=CLOSE, abs=CLOSE)
            if "static_status" in report:
                assert_same_optimum(report["static_objective"], direct.optimum(case, shares, reacts=False), unit)
        else:
            assert_tight_is_exact(files, expected, unit)
    if report["status"] != "optimal":
        return

    assert_keeps_its_promises(case, report)
    assert rcli.verify(*files, solution=report, samples=500)["safe"]
    if not is_cautious(case):
        written = files[0].with_name("robust.cbf")
        rcli.robustify(*files).write(written)
        assert optimum(written) / unit == pytest.approx(report["objective"] / unit, rel=CLOSE, abs=CLOSE)
    if case.options.get("calibrate"):
        calibrated = rcli.solve(*files, calibrate=True)
        assert case.sense * calibrated["objective"] <= case.sense * report["objective"]
        assert_keeps_its_promises(case, calibrated)
        assert rcli.verify(*files, solution=calibrated, calibrate=True, samples=2000)["safe"]


def assert_same_optimum(found, expected, unit):
    """None stands for a model with no plan."""
    if expected is None:
        assert found is None
    else:
        assert found / unit == pytest.approx(expected / unit, rel=CLOSE, abs=CLOSE)


def assert_rightly_refused(case, message):
    """No plan exists, or one does only by setting a variable with an uncertain coefficient to zero."""
    row, label = re.search("The equality '(.*)' can't absorb the error '(.*?)'", message).groups()
    (error,) = (error for error in case.errors if error.label == label)
    if not any(name == row and variable for name, variable in error.moves):
        case.squares = {}
        assert direct.optimum(case, shares=1) is None


def assert_keeps_its_promises(case, report):
    rules = direct.reported_rules(case, report)
    scale = case.sense / case.rows[OBJECTIVE].unit
    guaranteed = scale * report.get("guaranteed_objective", report["objective"])
    if "epsilon" in case.sidecar:
        assert_risk_is_within_epsilon(case, rules, guaranteed)
        return
    if direct.is_round(case):
        z = np.random.default_rng(0).normal(size=(500, len(case.errors)))
        points = case.sidecar["omega"] * z / np.linalg.norm(z, axis=1, keepdims=True) @ direct.spread(case).T
    else:
        points = direct.points(case)
    costs, slacks = rules.at(points.T)
    assert np.max(costs) <= guaranteed + CLOSE
    assert not any(np.any(broken) for broken in broken_rows(slacks).values())
    if "expected_objective" in report:
        mean = (
            rules.at(np.zeros(len(case.errors)))[0] if case.scenarios is None else np.sum(direct.chances(case) * costs)
        )
        assert scale * report["expected_objective"] == pytest.approx(mean, abs=CLOSE)


def broken_rows(slacks):
    broken = {}
    for (row, end), slack in slacks.items():
        broken[row] = broken.get(row, False) | ((abs(slack) if end == "=" else -slack) > CLOSE)
    return broken


def assert_risk_is_within_epsilon(case, rules, guaranteed):
    errors = direct.spread(case) @ np.random.default_rng(0).normal(size=(len(case.errors), SAMPLES))
    costs, slacks = rules.at(errors)
    level = guaranteed + CLOSE + 2e-6 * abs(guaranteed)  # verify's tolerance: 1e-6 of the cost's terms and of the level
    failures = np.array([np.broadcast_to(each, SAMPLES) for each in (costs > level, *broken_rows(slacks).values())])
    rate = failures.any(axis=0).mean() if case.sidecar["joint"] else failures.mean(axis=1).max()
    epsilon = case.sidecar["epsilon"]
    assert rate <= epsilon + 4 * np.sqrt(epsilon / SAMPLES)

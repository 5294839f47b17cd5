"""`simulate` agrees with a plain loop that builds and solves each sample's model afresh, whichever features meet."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import rcli
from mixed import direct
from mixed.case import OBJECTIVE
from mixed.draw import draw
from mixed.test_mixed_features import CASES, broken_rows

SAMPLES = 4
CLOSE = 2e-4  # Squares make a first stage less sharp than its cost.


def solved(case, fixed, errors):
    """The cost and the point, with the other variables optimised; None if the rows that they are in can't be met."""
    free = {name: cp.Variable(integer=each.integer) for name, each in case.variables.items() if name not in fixed}
    cost, slacks = direct.evaluate(case, fixed | free, errors)
    room = 2e-6 if fixed else 0  # The fixed values come from a solver, and carry its rounding.
    rows = [
        cp.abs(slack) <= room if end == "=" else slack >= -room
        for (row, end), slack in slacks.items()
        if any(case.numbers.get((row, name)) or row.endswith(f":{name}") for name in free)
    ]
    if free and cp.Problem(cp.Minimize(cost), rows).solve("CLARABEL" if case.squares else "HIGHS") == np.inf:
        return None
    return fixed | {name: float(variable.value) for name, variable in free.items()}


def outcome(case, point, errors):
    """The cost, or NaN for a failure."""
    if point is None:
        return np.nan
    cost, slacks = direct.evaluate(case, point, errors)
    return np.nan if any(broken_rows(slacks).values()) else cost


def replanned(case, first_stage, errors):
    """None if an early stage finds no plan, since the way to go on from there isn't unique."""
    stage = np.array([error.stage for error in case.errors])
    sights = {tuple(direct.sees(case, name)) for name in case.variables if name not in first_stage}
    fixed = dict(first_stage)
    known = np.zeros(len(errors), bool)
    for seen in sorted(sights, key=lambda seen: (stage[list(seen)].max(), sum(seen))):
        known |= seen
        point = solved(case, fixed, errors * known)
        if point is None:
            return np.nan if known.all() else None
        fixed |= {name: value for name, value in point.items() if tuple(direct.sees(case, name)) == seen}
    return outcome(case, fixed, errors)


def by_rules(case, rules, errors):
    numbers = case.numbers_at(errors)
    fixed = {}
    for name, value in rules.x.items():
        seen = direct.sees(case, name)
        if not seen.any():
            fixed[name] = value
        elif not seen.all():
            bounds = [numbers.get((f"{side}:{name}", None)) for side in ("lower", "upper")]
            fixed[name] = np.clip(value + rules.slopes[name] @ errors, *bounds)
    return outcome(case, solved(case, fixed, errors), errors)


def suits(case):
    """HiGHS takes no integers beside squares, and `expand: squares` lets t follow the errors."""
    has_integer = any(each.integer for each in case.variables.values())
    return not (case.squares and (has_integer or case.sidecar.get("expand") == "squares"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", [seed for seed in range(CASES // 2) if suits(draw(seed))])
def test_each_plan_agrees_with_a_plain_loop(put, tmp_path, seed):
    case = draw(seed)
    for name, text in case.all_files().items():
        put(name, text)
    files = put("m.lp", case.text()), put("u.yaml", case.sidecar)
    try:
        robust = rcli.solve(*files, diagnose=False)
    except rcli.InputError:  # The test of mixed features judges refusals.
        robust = {"solution": None}
    random = np.random.default_rng(seed)
    spread = direct.spread(case) if case.scenarios is None else case.scenarios.T
    errors = random.normal(size=(SAMPLES, spread.shape[1])) @ spread.T
    frame = pd.DataFrame({error.label: errors[:, k] * error.unit for k, error in enumerate(case.errors)})
    plans = ["nominal", "foresight", *["robust"] * bool(robust["solution"])]
    rcli.simulate(*files, plans=plans, history=frame, holds="errors", csv=tmp_path / "samples.csv")
    found = pd.read_csv(tmp_path / "samples.csv")[plans] * case.sense / case.rows[OBJECTIVE].unit

    nominal = solved(case, {}, np.zeros(len(case.errors)))
    first_stage = {name: value for name, value in nominal.items() if not direct.sees(case, name).any()}
    for sample, row in zip(errors, found.to_dict("records"), strict=True):
        expected = {
            "nominal": replanned(case, first_stage, sample),
            "foresight": outcome(case, solved(case, {}, sample), sample),
            "robust": robust["solution"] and by_rules(case, direct.reported_rules(case, robust), sample),
        }
        for name in plans:
            assert not row[name] < row["foresight"] - CLOSE
            if expected[name] is not None:
                assert row[name] == pytest.approx(expected[name], abs=CLOSE, rel=CLOSE, nan_ok=True), name

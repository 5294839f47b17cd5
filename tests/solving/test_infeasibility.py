"""What `solve` says of an infeasible counterpart."""

import pytest
from support import cbf, counterpart, item, mps, sidecar

import rcli
from rcli.cli.infeasibility import infeasibility
from rcli.solvers.engine import Answer, Engine
from rcli.solving.diagnose import diagnose


def explained(path, **errors):
    report = rcli.solve(path, sidecar(item(**errors), norm="linf"))
    assert report["status"] == "infeasible"
    return report["infeasibility"]


def between(low, high, row=1.0, column=1.0, rest=""):
    columns = f" x cost 1 low {row * column}\n x high {column}"
    return mps(" G low\n L high", columns, f" rhs low {low * row} high {high}", rest)


@pytest.mark.slow
@pytest.mark.parametrize(("row", "column"), [(1, 1), (1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)])
def test_the_fraction_in_any_units(put, row, column):
    """9·(1 + 0.3·f) ≤ x ≤ 11·(1 − 0.3·f) holds up to f = 1/3, and with equal sides for no f."""
    found = explained(put("p.mps", between(9, 11, row, column)), relative=0.3, parts="constant")
    assert 0.32 < found["feasible_fraction"] <= 1 / 3
    found = explained(put("p.mps", between(9, 9, row, column)), relative=1e-4, parts="constant")
    assert (found["feasible_fraction"], sorted(found["conflicts"])) == (0, ["high", "low"])


def test_a_tolerance_is_no_room_for_integers(put):
    found = explained(put("p.mps", between(1, 1, rest="BOUNDS\n BV b x")), relative=1e-4)
    assert found["feasible_fraction"] == 0
    assert found["conflicts"]


def test_little_room_is_still_room(put):
    found = explained(put("p.mps", between(1e4, 1e4 + 1)), absolute=3, parts="constant")
    assert found["feasible_fraction"] == pytest.approx(1 / 6, rel=0.03)


@pytest.mark.parametrize("errors", [0.1, 1e-4])
def test_a_conflict_that_only_integers_have(put, errors):
    """Exactly one of x and y is 1, and each fills its row. Halves would fit."""
    rows = " L idle\n L first\n L spare\n L second\n E one"
    columns = " x first 1 one 1\n x idle 1\n y second 1 one 1\n y spare 1"
    rhs = " rhs first 1 second 1\n rhs idle 9 spare 9\n rhs one 1"
    found = explained(put("p.mps", mps(rows, columns, rhs, "BOUNDS\n BV b x\n BV b y")), relative=errors)
    assert (found["conflicts"], found["feasible_fraction"]) == (["first", "second"], 0)


@pytest.mark.parametrize(("radius", "errors", "fraction"), [(6, 0.5, 1 / 3), (5, 1e-4, 0)])
def test_the_fraction_of_a_cone(put, radius, errors, fraction):
    """‖(3, 4)‖ ≤ radius·(1 − errors·f)."""
    text = cbf(VAR="1 1|F 1", CON="4 2|Q 3|L= 1", ACOORD="2|0 0 1|3 0 1", BCOORD=f"3|1 3|2 4|3 {-radius}")
    found = explained(put("p.cbf", text), relative=errors, parts="coefficients", expand=False)
    assert found["feasible_fraction"] == pytest.approx(fraction, rel=0.03)


def test_the_nominal_cause_is_passed_on(put):
    robust = counterpart(put("p.mps", mps()), sidecar(item(relative=0.1), norm="linf"))
    found = diagnose(robust, Answer("infeasible"), Answer("infeasible", message="Bounds cross."), Engine())
    assert found["message"] == list(infeasibility({"infeasibility": found, "constraints": []}))[-1] == "Bounds cross."

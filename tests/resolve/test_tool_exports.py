"""Uncertainty from files that PuLP, Pyomo and linopy wrote, against a direct model that holds in each case."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support import optimum, refusal, sidecar
from tool_exports.record import CASES, FUEL, HERE, PERMIT, Data

import rcli

TOOLS = ["pulp", "pyomo", "linopy"]
GAS = np.array([1.0, 1, 0, 0, 0])
OIL = np.array([0.0, 0, 1, 1, 0])
WORST_COST = np.array([0.0, 0, 0, 0, 1])


def direct(*cases):
    """The least worst cost of a plan that is feasible in all these cases."""
    rows = []
    limits = []
    for data in cases:
        rows += [data.cost(GAS, OIL) - WORST_COST, data.leaked(GAS), data.burnt(GAS)]
        rows += [[-1, 0, -1, 0, 0], [0, -1, 0, -1, 0]]
        limits += [-data.fee, PERMIT, FUEL, -data.needs[0], -data.needs[1]]
    return pytest.approx(linprog(WORST_COST, rows, limits).fun, rel=1e-8)


def at(tool, name="base.lp"):
    return str(HERE / tool / name)


def parameter(tool, name, *files):
    """It is off by up to 20 %."""
    models = [{"file": at(tool, file), "value": getattr(CASES[file.split(".")[0]], name)} for file in files]
    given = {name: {"value": getattr(Data(), name), "models": models}}
    return sidecar({"parameters": name, "relative": 0.2}, norm="linf", parameters=given)


def entries(tool, name, **keys):
    return sidecar({"entries": {"model": at(tool, name), **keys}}, norm="linf")


@pytest.mark.parametrize("tool", TOOLS)
def test_a_cost_that_vanishes_is_linear_across_formats(tool):
    assert optimum(at(tool), parameter(tool, "gas", "gas0.lp", "gas41.mps")) == direct(Data(gas=36))


@pytest.mark.parametrize(("tool", "empty"), [("pulp", "leak0.lp"), ("pyomo", "leak0.lp"), ("linopy", "leak0.mps")])
def test_a_row_may_be_empty_in_either_file(tool, empty):
    assert optimum(at(tool), parameter(tool, "leak", empty, "leak13.mps")) == direct(Data(leak=0.12))
    assert optimum(at(tool, empty), entries(tool, "leak13.mps")) == direct(Data(leak=0.13))
    assert optimum(at(tool), entries(tool, empty, match="position")) == direct(Data(leak=0.2))


def test_a_row_that_the_tool_dropped_is_refused_with_the_cause():
    message = refusal(rcli.solve, at("linopy"), entries("linopy", "leak0.lp"))
    assert "'permit#0'" in message
    assert "make them small instead" in message


@pytest.mark.parametrize("with_fee", ["fee.lp", "fee.mps"])
def test_pyomos_constant_may_vanish_in_either_file(with_fee):
    fee = CASES["fee"].fee
    assert optimum(at("pyomo"), entries("pyomo", with_fee)) == direct(Data(fee=fee))
    assert optimum(at("pyomo", with_fee), entries("pyomo", "base.lp")) == direct(Data(fee=2 * fee))


def test_pyomos_constant_is_the_same_in_both_formats():
    assert "No number differs" in refusal(rcli.solve, at("pyomo", "fee.lp"), entries("pyomo", "fee.mps"))


def test_a_namesake_of_a_filler_that_is_not_fixed_is_a_variable(tmp_path):
    other = tmp_path / "other.lp"
    other.write_text((HERE / "pulp/leak0.lp").read_text().replace("_dummy: __dummy = 0\n", ""))
    assert "variable '__dummy'" in refusal(rcli.solve, at("pulp"), entries("pulp", other))


def test_a_slight_curve_is_refused():
    spec = parameter("pulp", "efficiency", "efficiency371.lp", "efficiency372.mps")
    assert "is not linear" in refusal(rcli.solve, at("pulp"), spec)


@pytest.mark.parametrize("tool", TOOLS)
def test_directions_and_history(tool):
    files = [at(tool, "gas41.mps"), at(tool, "leak13.mps")]
    directions = sidecar({"directions": {"models": files}}, norm="linf")
    assert optimum(at(tool), directions) == direct(Data(gas=41, leak=0.13))
    history = sidecar({"history": {"models": [*files, at(tool, "gas0.lp")]}}, norm="scenarios")
    assert optimum(at(tool), history) == direct(Data(gas=41), Data(leak=0.13), Data(gas=0))


@pytest.mark.parametrize("tool", TOOLS)
def test_another_years_dates(tool):
    assert "add `match: position`" in refusal(rcli.solve, at(tool), entries(tool, "next_year.lp"))
    assert optimum(at(tool), entries(tool, "next_year.lp", match="position")) == direct(Data(demand=1.1))


def test_positions_are_refused_where_the_order_differs():
    """PuLP sorts the rows of an LP file, and not those of an MPS file."""
    spec = entries("pulp", "next_year.mps", match="position")
    assert "would pair its 'permit' with 'fuel'" in refusal(rcli.solve, at("pulp"), spec)


def test_numbered_names():
    report = rcli.solve(at("numbered"), parameter("numbered", "gas", "gas41.lp"))
    assert report["objective"] == direct(Data(gas=36))
    assert report["warnings"] == []


def test_numbered_names_that_shift_are_refused():
    """Pyomo numbers what it writes as it goes, so a cost that vanishes renumbers the rest."""
    assert "mere positions" in refusal(rcli.solve, at("numbered"), entries("numbered", "gas0.lp"))
    assert "another order" in refusal(rcli.solve, at("numbered"), entries("numbered", "gas0.lp", match="position"))


def test_a_shift_that_keeps_the_pattern_is_noticed(tmp_path):
    """In a blend every row holds every variable. Here the first one's cost vanishes, and Pyomo moves it last."""
    base = tmp_path / "base.lp"
    base.write_text(
        "min\nx1: 2 x2 + 3 x3 + 5 x4\ns.t.\nc_l_x5_: 7 x2 + 8 x3 + 9 x4 >= 1\nc_l_x6_: 4 x2 + 6 x3 + 1 x4 >= 1\nend\n"
    )
    other = tmp_path / "other.lp"
    other.write_text(
        "min\nx1: 3 x2 + 5 x3\ns.t.\nc_l_x4_: 7 x5 + 8 x2 + 9 x3 >= 1\nc_l_x6_: 4 x5 + 6 x2 + 1 x3 >= 1\nend\n"
    )
    assert "match: position" not in refusal(rcli.solve, base, entries("", other))
    warnings = rcli.inspect(base, entries("", other, match="position"))["warnings"]
    assert any("mere positions" in warning for warning in warnings)


@pytest.mark.parametrize(("tool", "empty"), [("pulp", "leak0.lp"), ("pyomo", "leak0.lp"), ("linopy", "leak0.mps")])
def test_verify_finds_the_export_that_breaks_the_plan(tool, empty):
    """The plan allows for a leak of 0.12."""
    spec = parameter(tool, "leak", "leak13.mps")
    models = [at(tool, name) for name in ("base.lp", empty, "leak13.mps")]
    report = rcli.verify(at(tool), spec, solution=rcli.solve(at(tool), spec), models=models)
    assert report["joint_violation_rate"] == pytest.approx(1 / 3)
    assert report["warnings"] == []

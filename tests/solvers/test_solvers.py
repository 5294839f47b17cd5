"""Each solver finds the right answer, and the check turns down a wrong one."""

import itertools

import numpy as np
import pytest
from reference import Instance
from support import BLEND, PORTFOLIO, TRUSS, cbf, item, mps, needs_csdp, optimum, refusal, sidecar

import rcli
from rcli.solvers.backends.base import Claim
from rcli.solvers.backends.clarabel import Clarabel
from rcli.solvers.backends.csdp import Csdp
from rcli.solvers.backends.highs import Highs
from rcli.solvers.backends.qics import Qics
from rcli.solvers.backends.scip import Scip

CSDP = pytest.param("csdp", marks=needs_csdp)
TAKES = {
    "clarabel": ["QR", "PSD", "EXP*", "@0:POW*"],
    "scs": ["QR", "PSD", "EXP*", "@0:POW*"],
    "qics": ["QR", "PSD"],
    "csdp": ["QR", "PSD", "@0:POW"],
    "scip": ["QR", "@0:POW"],
    "highs-cuts": ["QR"],
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "kind"),
    [
        pytest.param(solver, kind, marks=needs_csdp if solver == "csdp" else ())
        for solver, kinds in TAKES.items()
        for kind in kinds
    ],
)
def test_each_solver_finds_the_reference_optimum(put, solver, kind):
    instance = Instance.random(kind, 6)
    report = rcli.solve(put("p.cbf", instance.text()), solver=solver)
    assert (report["status"], report["solver"]) == ("optimal", solver)
    assert report["objective"] == pytest.approx(instance.nominal_optimum(), abs=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "clarabel", "scip", "qics", CSDP, "SCS"])
def test_equalities_ranges_bounds_and_both_failures(put, solver):
    rest = "RANGES\n rng cap 5\nBOUNDS\n UP b y 9\n LO b x 0.5"
    text = mps(" L cap\n E tie", " x cost 1 cap 2\n x tie 1\n y cost 1 cap 3\n y tie -1", " rhs cap 12 cost -1", rest)
    assert optimum(put("p.mps", text), solver=solver) == pytest.approx(1 + 14 / 5, rel=1e-6)
    assert rcli.solve(put("p.mps", mps(rhs=" rhs cap -1")), solver=solver)["status"] == "infeasible"
    assert rcli.solve(put("p.mps", mps(rows=" G cap")), solver=solver)["status"] == "unbounded"
    both = mps(" L cap", " x cost -1\n y cap 3", " rhs cap -1")  # a ray, but no feasible point
    assert rcli.solve(put("p.mps", both), solver=solver)["status"] == "infeasible"


@pytest.mark.parametrize("solver", ["auto", "highs", "scip", "osqp"])
def test_a_quadratic_objective(put, solver):
    path = put("p.mps", mps(rest="QUADOBJ\n x x 2\n x y 1\n y y 2"))
    assert optimum(path, solver=solver) == pytest.approx(-1 / 3, rel=1e-5)


def test_integers_with_cones_equal_enumeration(put):
    weights = np.array([3.1, 4.2, 2.7, 5.3])
    values = np.array([4, 5.5, 3, 7.5])
    columns = "\n".join(f" x{j} cost {-values[j]} cap {weights[j]}" for j in range(4))
    bounds = "\n".join(f" UI b x{j} 3" for j in range(4))
    path = put("p.mps", mps(columns=columns, rhs=" rhs cap 21", rest=f"BOUNDS\n{bounds}"))
    points = np.array(list(itertools.product(range(4), repeat=4)))
    fits = points @ weights + 0.2 * np.linalg.norm(points * weights, axis=1) <= 21
    report = rcli.solve(path, sidecar(item(relative=0.1, parts="coefficients"), omega=2))
    assert (report["solver"], report["class"]["robust"]) == ("highs-oa", "MISOCP")
    assert report["objective"] == pytest.approx(-(points @ values)[fits].max())


@pytest.mark.parametrize(("upper", "solver"), [(10, "highs"), (1e30, "scip")])
def test_semi_continuous_variables(put, upper, solver):
    bounds = f"BOUNDS\n LO b x 4\n SC b x {upper}"
    path = put("p.mps", mps(" G cap", " x cost 1 cap 1\n y cost 3 cap 1", " rhs cap 1", bounds))
    report = rcli.solve(path)
    assert (report["solution"], report["solver"]) == (pytest.approx({"x": 0, "y": 1}), solver)


def panic(claim):
    raise KeyboardInterrupt("panic")  # Like a panic of Clarabel, it is no Exception.


LIES = {
    "infeasible point": lambda claim: Claim("solved", claim.x * 1.01, claim.z),
    "poor point": lambda claim: Claim("solved", claim.x * 0.99, claim.z),
    "poor point and multipliers to match": lambda claim: Claim("solved", claim.x * 0, claim.z * 0),
    "nan": lambda claim: Claim("solved", claim.x * np.nan, claim.z),
    "infeasible": lambda claim: Claim("infeasible", z=claim.z),
    "unbounded": lambda claim: Claim("unbounded", x=claim.x),
    "panic": panic,
}


@pytest.mark.slow
@pytest.mark.parametrize("lie", LIES)
def test_a_false_claim_is_turned_down(put, monkeypatch, cli, lie):
    honest = Highs.run
    path = put("p.mps", mps())
    monkeypatch.setattr(Highs, "run", lambda *arguments: LIES[lie](honest(*arguments)))
    assert cli("solve", path, "--solver", "highs", "--json", code=4)["status"] in ("inaccurate", "failed")
    report = cli("solve", path, "--json")
    assert (report["objective"], report["solver"]) == (pytest.approx(-6), "clarabel")
    assert report["rejected_answers"][0].startswith("highs: ")


@pytest.mark.slow
def test_cutting_planes_take_over_from_clarabel(monkeypatch):
    expected = optimum(*BLEND)
    monkeypatch.setattr(Clarabel, "attempts", ({"max_iter": 3},))
    report = rcli.solve(*BLEND)
    assert (report["solver"], report["objective"]) == ("highs-cuts", pytest.approx(expected, rel=1e-6))


def test_cutting_planes_by_name_solve_the_nominal_lp_too():
    report = rcli.solve(*BLEND, solver="highs-cuts")
    assert report["nominal_objective"] == pytest.approx(rcli.solve(BLEND[0])["objective"], rel=1e-6)


def test_cutting_planes_start_from_an_unbounded_lp(put):
    """Only the cone 5 ≥ ‖(x, y)‖ bounds 3x + 4y."""
    text = cbf(VAR="2 1|F 2", CON="3 1|Q 3", OBJACOORD="2|0 3|1 4", ACOORD="2|1 0 1|2 1 1", BCOORD="1|0 5")
    assert optimum(put("p.cbf", text), solver="highs-cuts") == pytest.approx(-25, rel=1e-6)


def test_cutting_planes_certify_that_a_cone_is_out_of_reach(put):
    """5 ≥ ‖(x, y)‖ and x + y ≥ 8."""
    terms = {"ACOORD": "4|1 0 1|2 1 1|3 0 1|3 1 1", "BCOORD": "2|0 5|3 -8"}
    report = rcli.solve(put("p.cbf", cbf(VAR="2 1|F 2", CON="4 2|Q 3|L+ 1", **terms)), solver="highs-cuts")
    assert (report["status"], report["rejected_answers"]) == ("infeasible", [])


def test_large_blocks_go_to_a_schur_solver(put):
    diagonal = "|".join(f"0 0 {k} {k} 1" for k in range(60))
    text = cbf(VAR="1 1|F 1", PSDCON="1|60", OBJACOORD="1|0 1", HCOORD=f"60|{diagonal}", DCOORD="1|0 1 0 2")
    report = rcli.solve(put("p.cbf", text))
    assert report["solver"] in ("csdp", "qics")
    assert report["objective"] == pytest.approx(2)


@pytest.mark.slow
def test_a_dense_block_that_would_exhaust_memory_fails_with_advice(put, monkeypatch, cli):
    for solver in (Csdp, Qics):
        monkeypatch.setattr(solver, "available", lambda self: False)
    order = 700
    diagonal = [f"1 1 {k} {k} 1" for k in range(1, order + 1)]
    dense = [f"0 1 {i} {j} 1" for i, j in itertools.combinations(range(1, order + 1), 2)]
    head = ["1", "1", str(order), "1", *diagonal]
    message = cli("solve", put("dense.dat-s", "\n".join([*head, *dense])), "--json", code=4)["message"]
    assert "GB of memory" in message
    assert "coinor-csdp" in message
    assert rcli.solve(put("sparse.dat-s", "\n".join([*head, dense[0]])))["objective"] == pytest.approx(1)


def test_a_missing_solver_is_named(put, monkeypatch, cli, tmp_path):
    for solver in (Scip, Qics):
        monkeypatch.setattr(solver, "available", lambda self: False)
    path = put("p.mps", mps(rest="BOUNDS\n SC b x 1e30"))
    spec = put("s.yaml", sidecar(item(relative=0.1), omega=1))
    assert "pip install pyscipopt" in cli("solve", path, spec, code=4).stderr
    cli("robustify", path, spec, "-o", tmp_path / "out.mps")
    assert "pip install qics" in refusal(rcli.solve, *TRUSS, solver="qics")
    assert "Did you mean 'clarabel'?" in refusal(rcli.solve, path, solver="clarabell")
    assert "doesn't take" in refusal(rcli.solve, *PORTFOLIO, solver="highs")


@pytest.mark.slow
def test_an_infeasible_counterpart_is_explained(put, cli):
    """9·(1 + 0.3·f) ≤ x ≤ 11·(1 − 0.3·f) holds up to f = 1/3."""
    text = mps(" G low\n L idle\n L high", " x cost 1 low 1\n x high 1 idle 1", " rhs low 9 high 11\n rhs idle 99")
    arguments = put("p.mps", text), put("s.yaml", sidecar(item(relative=0.3, parts="constant"), norm="linf"))
    found = cli("solve", *arguments, "--json", code=3)["infeasibility"]
    assert (found["nominal_feasible"], sorted(found["conflicts"])) == (True, ["high", "low"])
    assert 0.32 < found["feasible_fraction"] <= 1 / 3
    assert "About 33 %" in cli("solve", *arguments, code=3).stdout
    put("p.mps", text.replace("ENDATA", "BOUNDS\n UI b x 50\nENDATA"))
    assert sorted(cli("solve", *arguments, "--json", code=3)["infeasibility"]["conflicts"]) == ["high", "low"]
    put("p.mps", text.replace("high 11", "high 8"))
    assert "nominal problem is infeasible too" in cli("solve", *arguments, code=3).stdout


@pytest.mark.slow
def test_scip_survives_many_solves_in_one_process(put):
    path = put("p.cbf", Instance.random("QR", 6).text())
    values = [optimum(path, solver="scip") for _ in range(70)]
    assert values == pytest.approx([values[0]] * 70, abs=2e-6)

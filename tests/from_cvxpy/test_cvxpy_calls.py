"""The public functions on CVXPY problems, and what they refuse."""

import subprocess
import sys

import numpy as np
import pytest
import yaml
from support import ROOT

import rcli

cp = pytest.importorskip("cvxpy")


def box(name, delta=0.5, **settings):
    return {"norm": "linf", "uncertain": [{"parameters": name, "absolute": delta}], **settings}


@pytest.fixture
def p():
    return cp.Parameter(name="p", value=1.0, nonneg=True)


@pytest.fixture
def x():
    return cp.Variable(name="x", bounds=[4, 10])


def test_helpers_keep_no_bounds_from_the_present_values(p, x):
    problem = cp.Problem(cp.Minimize(cp.abs(p * x) - 4 * x))
    report = rcli.solve(problem, box("p"))
    assert report["objective"] == pytest.approx(-25)
    assert report["warnings"] == []
    assert (x.value, p.value, problem.status) == (pytest.approx(10), 1, None)


def test_every_function_takes_a_problem(p, x, tmp_path):
    problem = cp.Problem(cp.Maximize(x + 1), [(cp.abs(p * x) <= 9).set_label("cap"), x <= np.inf])
    rcli.robustify(problem, box("p")).write(tmp_path / "robust.mps")
    assert rcli.solve(tmp_path / "robust.mps")["objective"] == pytest.approx(7)
    assert rcli.convert(problem, tmp_path / "plain.lp")["from"] == "cvxpy"
    assert rcli.solve(tmp_path / "plain.lp")["objective"] == pytest.approx(10)
    assert [each["name"] for each in rcli.inspect(problem, box("p"))["uncertain"]] == ["cap.1", "cap.2"]
    points = rcli.sweep(problem, box("p"), "omega", [1, 2], samples=0)["points"]
    assert [point["objective"] for point in points] == pytest.approx([7, 5.5])
    assert rcli.solve(problem=problem, sidecar=yaml.safe_load(rcli.init(problem)))["objective"] < 10
    assert rcli.verify(problem, box("p"), solution={"x": 6})["safe"]
    assert not rcli.verify(problem, box("p"), solution={"x": 6.01})["safe"]
    edited = rcli.solve(problem, box("p")) | {"solution": {"x": 7}}
    assert not rcli.verify(problem, box("p"), solution=edited)["safe"]


def test_adjustable_variables_keep_an_equality():
    demand = cp.Parameter(2, name="demand", value=np.array([10.0, 20]))
    make = cp.Variable(2, name="make", nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.max(cp.cumsum(make))), [make == demand])
    with pytest.raises(rcli.InputError, match=r"equality 'constraints\[0\]\[0\]'"):
        rcli.solve(problem, box("demand"))
    sidecar = box("demand", adjustable=[{"variables": "make"}])
    report = rcli.solve(problem, sidecar)
    assert report["objective"] == pytest.approx(31)
    decided = rcli.decide(problem, sidecar, solution=report, observed={"demand[0]": 10.25, "demand[1]": 20})
    assert decided["decisions"] == pytest.approx({"make[0]": 10.25, "make[1]": 20})


@pytest.mark.parametrize("shape", [(2, 4), (2, 2, 2)])
@pytest.mark.parametrize("symmetric", [False, True])
def test_an_array_goes_row_by_row(shape, symmetric):
    A = cp.Parameter((2, 2), name="A", value=np.zeros((2, 2)), symmetric=symmetric)
    t = cp.Variable()
    history = np.array([[1.0, 2, 2 if symmetric else 30, 4], [-1, -2, -2, -4]]).reshape(shape)
    sidecar = {"norm": "scenarios", "uncertain": [{"parameters": "A", "history": history}]}
    assert rcli.solve(cp.Problem(cp.Minimize(t), [t >= A[0, 1] + A[1, 1]]), sidecar)["objective"] == pytest.approx(6)


def test_a_certain_parameter_is_a_constant(p, x):
    q = cp.Parameter(name="q", value=2.0)
    problem = cp.Problem(
        cp.Maximize(x), [p * cp.square(q) * x / q + cp.huber(x - x, cp.Parameter(pos=True, value=1)) <= 15]
    )
    assert rcli.solve(problem, box("p"))["objective"] == pytest.approx(5, abs=1e-6)


def test_an_indicator_is_protected(p, x):
    problem = cp.Problem(cp.Minimize(x + cp.transforms.indicator([x >= 4 * p])))
    assert rcli.solve(problem, box("p"))["objective"] == pytest.approx(6)


def test_a_backtest_needs_no_labels(x):
    need = cp.Parameter(2, name="need", value=np.array([5.0, 1]))
    problem = cp.Problem(cp.Minimize(x), [x >= need[0] - need[1]])
    history = np.array([[5.0, 1], [5, 2], [6, 1], [1, 6]])
    assert rcli.verify(problem, box("need"), solution={"x": 4.5}, history=history)["joint_violation_rate"] == 0.25


def test_equal_names_stay_apart():
    first = cp.Variable(name="x")
    second = cp.Variable(name="x")
    report = rcli.solve(cp.Problem(cp.Minimize(first + second), [first >= 1, second >= 2]))
    assert report["solution"] == {"x": 1, "x#2": 2}


def test_no_solution_clears_the_values(p, x):
    x.value = 5
    assert rcli.solve(cp.Problem(cp.Minimize(x), [p * x <= 5]), box("p"))["status"] == "infeasible"
    assert x.value is None


@pytest.mark.parametrize(("loss", "cautious"), [(cp.norm1, True), (cp.norm_inf, False), (cp.sum_squares, False)])
def test_it_says_where_helpers_are_cautious(p, x, loss, cautious):
    problem = cp.Problem(cp.Minimize(loss(cp.hstack([p * x - 5, p * x - 7]))))
    assert any("helper" in each for each in rcli.robustify(problem, box("p")).warnings()) == cautious


def test_a_sign_matters_only_where_convexity_rests_on_it(p, x):
    assert rcli.solve(cp.Problem(cp.Minimize(p * x)), box("p", 2))["objective"] == pytest.approx(12)
    problem = cp.Problem(cp.Minimize(p * cp.abs(x)))
    assert rcli.solve(problem, box("p", 1))["objective"] == pytest.approx(8)
    limited = box("p", 2, limits=[{"each": "p", "at_least": -1}])
    assert rcli.solve(problem, limited)["objective"] == pytest.approx(12)
    scenarios = {"norm": "scenarios", "uncertain": [{"parameters": "p", "history": np.array([[-1.0], [2]])}]}
    for sidecar in (box("p", 2), scenarios):
        with pytest.raises(rcli.InputError, match="takes 'p' to -1"):
            rcli.solve(problem, sidecar)
    with pytest.raises(rcli.InputError, match="takes 'p' to -1"):
        rcli.sweep(problem, box("p"), "omega", [1, 4])


def test_a_set_must_keep_a_matrix_definite():
    P = cp.Parameter((2, 2), name="P", PSD=True, value=np.array([[1, 0.9], [0.9, 1]]))
    problem = cp.Problem(cp.Minimize(cp.quad_form(cp.Variable(2), P)))
    scenarios = {"norm": "scenarios", "uncertain": [{"parameters": "P[0,1]", "history": np.array([[0.5], [1.1]])}]}
    for sidecar in (box("P[0,1]", 0.2), scenarios):
        with pytest.raises(rcli.InputError, match=r"quad_form\(P\)"):
            rcli.solve(problem, sidecar)


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (lambda p, x: p * p * x <= 9, "not affine in 'p'"),
        (lambda p, x: x / p <= 9, "not affine in 'p'"),
        (lambda p, x: cp.exp(p) * x <= 9, "not affine in 'p'"),
        (lambda p, x: cp.huber(x, p) <= 9, "'p' is a setting"),
        (lambda p, x: cp.perspective(cp.square(x - p), cp.Variable(nonneg=True)) <= 9, "'p' is a setting"),
        (lambda p, x: cp.square(x) >= p, "DCP"),
        (lambda p, x: p * x <= cp.Parameter(name="cap"), "'cap' has no value"),
        (lambda p, x: cp.real(cp.Variable(name="z", complex=True)) <= p, "'z' is complex"),
        (lambda p, x: cp.abs(1j * x) <= p, "complex"),
        (lambda p, x: cp.FiniteSet(p * x, [1, 2]), "FiniteSet"),
        (lambda p, x: x <= 9, "no Parameter"),
    ],
)
def test_refusals(p, x, constraint, message):
    with pytest.raises(rcli.InputError, match=message):
        rcli.solve(cp.Problem(cp.Maximize(x), [constraint(p, x)]), box("p"))


def test_only_plain_rows_can_be_selected_as_constraints(x):
    problem = cp.Problem(cp.Maximize(x), [2 * x <= 18, cp.abs(3 * x) <= 30])

    def solve(**item):
        return rcli.solve(problem, {"norm": "linf", "uncertain": [item]})

    assert solve(constraints="constraints[0]", relative=0.2)["objective"] == pytest.approx(6)
    with pytest.raises(rcli.InputError, match=r"rewrites 'constraints\[1\]'"):
        solve(constraints="*", relative=0.2)
    with pytest.raises(rcli.InputError, match="Make that data a Parameter"):
        solve(constraints="constraints[0]", covariance=np.eye(1))


@pytest.mark.slow
def test_a_file_never_loads_cvxpy():
    code = "import rcli, sys; rcli.solve('samples/blend.mps'); assert 'cvxpy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


@pytest.mark.parametrize("name", ["unheard_of", "z*", {"regex": "z+"}])
def test_an_unknown_parameter_is_refused_with_the_known_ones(p, x, name):
    hours = cp.Parameter(30, name="hours", value=np.ones(30))
    problem = cp.Problem(cp.Minimize(p * x), [hours * x <= 9])
    with pytest.raises(rcli.InputError) as refusal:
        rcli.solve(problem, box([name]))
    assert "The parameters are 'p', 'hours[*]'." in str(refusal.value)
    assert "inspect" not in str(refusal.value)

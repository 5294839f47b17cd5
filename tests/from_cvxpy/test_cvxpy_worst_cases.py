"""rcli's plans for CVXPY problems, against CVXPY's own values at every vertex of the parameters' box."""

from itertools import product

import numpy as np
import pytest

import rcli

cp = pytest.importorskip("cvxpy")
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Reading from a sparse")]

# Convex functions of the residuals r = A·x − b, and whether fixed helpers lose nothing.
LOSSES = {
    "linear": (lambda r: cp.sum(r), True),
    "max": (cp.max, True),
    "norm_inf": (cp.norm_inf, True),
    "abs": (lambda r: cp.abs(r[0]), True),
    "square": (lambda r: cp.square(r[1]), True),
    "huber": (lambda r: cp.huber(r[0], 0.5), True),
    "cumsum": (lambda r: cp.max(cp.cumsum(r)), True),
    "norm1": (cp.norm1, False),
    "norm": (cp.norm, False),
    "sum_squares": (cp.sum_squares, False),
    "quad_form": (lambda r: cp.quad_form(r, np.array([[2, 1], [1, 3]])), False),
    "log": (lambda r: -cp.log(20 + r[0]), False),
    "log_sum_exp": (cp.log_sum_exp, False),
    "power": (lambda r: cp.power(cp.abs(r[0]), 1.5, approx=False), True),
    "geo_mean": (lambda r: -cp.geo_mean(20 + r, [1, 2], approx=False), False),
    "lambda_max": (lambda r: cp.lambda_max(cp.bmat([[r[0], r[1]], [r[1], -r[0]]])), False),
}


def vertices(value, share):
    return [value * (1 + share * np.reshape(signs, value.shape)) for signs in product([-1, 1], repeat=value.size)]


def worst(expression, parameter, values):
    present = parameter.value
    found = []
    for parameter.value in values:
        found.append(float(expression.value))
    parameter.value = present
    return max(found)


@pytest.mark.parametrize("in_objective", [True, False])
@pytest.mark.parametrize("name", LOSSES)
def test_the_guarantee_holds_at_every_vertex(name, in_objective):
    loss, exact = LOSSES[name]
    rng = np.random.default_rng([list(LOSSES).index(name), in_objective])
    unit = 10.0 ** rng.integers(-2, 4, 2)
    A = cp.Parameter((2, 2), name="A", value=rng.normal(size=(2, 2)) / unit)
    b = rng.normal(size=2)
    x = cp.Variable(2, name="x", bounds=[-2 * unit, 2 * unit])
    gain = 7 + rng.normal(size=2) / unit @ x
    cap = float(loss(cp.Constant(-b)).value) + 0.05
    corners = vertices(A.value, 0.2)
    sidecar = {"norm": "linf", "uncertain": [{"parameters": "A", "relative": 0.2}]}

    def stated(losses):
        if in_objective:
            return cp.Problem(cp.Maximize(gain - (losses[0] if len(losses) == 1 else cp.maximum(*losses))))
        return cp.Problem(cp.Maximize(gain), [each <= cap for each in losses])

    best = stated([loss(corner @ x - b) for corner in corners]).solve(cp.CLARABEL)
    problem = stated([loss(A @ x - b)])
    report = rcli.solve(problem, sidecar)

    assert report["status"] == "optimal"
    assert list(report["solution"]) == ["x[0]", "x[1]"]
    highest = worst(loss(A @ x - b), A, corners)
    assert highest <= (gain.value - report["objective"] if in_objective else cap) + 1e-5
    assert report["objective"] <= best + 1e-5
    if exact:
        assert report["objective"] == pytest.approx(best, abs=1e-5)
    assert report["nominal_objective"] == pytest.approx(problem.solve(cp.CLARABEL, ignore_dpp=True), abs=1e-5)
    assert rcli.verify(problem, sidecar, solution=report, samples=10)["safe"]
    assert rcli.verify(problem, sidecar, solution=report["solution"], samples=10)["safe"]


@pytest.mark.parametrize("attribute", [{}, {"symmetric": True}, {"diag": True}, {"sparsity": ([0, 1], [1, 0])}])
def test_a_matrix_moves_as_its_structure_allows(attribute):
    value = np.diag([2.0, 3]) if "diag" in attribute else np.array([[2.0, 5], [5, 3]])
    S = cp.Parameter((2, 2), name="S", **attribute)
    if "sparsity" in attribute:
        value -= np.diag(np.diag(value))
    S.save_value(value)
    X = cp.Variable((2, 2), name="X")
    weights = np.array([[1.0, 4], [-3, 2]])
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(S, X))), [weights == X])
    report = rcli.solve(problem, {"norm": "linf", "uncertain": [{"parameters": "S", "absolute": 0.5}]})
    reach = {"symmetric": 1 + 1 + 2, "diag": 1 + 2, "sparsity": 4 + 3, None: 10}[next(iter(attribute), None)]
    assert report["objective"] == pytest.approx((value * weights).sum() + 0.5 * reach)
    assert report["solution"]["X[1,0]"] == pytest.approx(-3)


@pytest.mark.parametrize("seed", range(3))
def test_an_uncertain_matrix_in_a_quadratic_form(seed):
    rng = np.random.default_rng(seed)
    P = cp.Parameter((2, 2), name="P", PSD=True, value=np.array([[2, 0.5], [0.5, 1]]) * 10.0 ** (seed - 1))
    x = cp.Variable(2)
    cost = cp.quad_form(x - 1, P) + rng.normal(size=2) @ x
    report = rcli.solve(
        cp.Problem(cp.Minimize(cost)), {"norm": "linf", "uncertain": [{"parameters": "P", "relative": 0.1}]}
    )
    corners = [corner for corner in vertices(P.value, 0.1) if corner[0, 1] == corner[1, 0]]
    assert report["nominal_objective"] < worst(cost, P, corners) <= report["objective"] + 1e-6


@pytest.mark.parametrize(
    "attribute",
    [
        {"PSD": True},
        {"NSD": True},
        {"symmetric": True},
        {"diag": True},
        {"nonneg": True},
        {"nonpos": True},
        {"sparsity": ([0, 1], [1, 1])},
        {"bounds": [-0.5, 0.25]},
    ],
)
def test_variables_keep_their_attributes(attribute):
    X = cp.Variable((2, 2), name="X", **attribute)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - np.array([[1, -2], [0.5, -1]]))))
    best = problem.solve(cp.CLARABEL)
    X.save_value(None)
    assert rcli.solve(problem)["objective"] == pytest.approx(best, abs=1e-5)
    assert problem.objective.value == pytest.approx(best, abs=1e-5)


def test_integers():
    weight = cp.Parameter(3, name="weight", value=np.array([3.0, 4, 5]))
    take = cp.Variable(3, boolean=True)
    extra = cp.Variable(integer=True, bounds=[0, 9])
    problem = cp.Problem(cp.Maximize([4, 5, 7] @ take + extra), [weight @ take + 2 * extra <= 12])
    report = rcli.solve(problem, {"norm": "linf", "uncertain": [{"parameters": "weight", "relative": 0.1}]})
    assert report["objective"] == pytest.approx(13)
    assert take.value @ [4, 5, 7] + extra.value == pytest.approx(13)

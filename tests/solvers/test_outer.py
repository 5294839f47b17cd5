"""Outer approximation against enumeration of the integers, with CVXPY for what is then left."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from support import cbf, item, mps, optimum, sidecar

import rcli
from rcli.solvers.backends.scip import Scip

OA = "highs-oa"
WEIGHTS = np.array([0.2, 0.3, 0.5])
# For each cone: a point inside it, and CVXPY's constraints on the members g.
CONES = {
    "Q": ([2, 0, 0, 0, 0], lambda g: [cp.norm(g[1:]) <= g[0]]),
    "QR": ([1.5, 1.5, 0, 0], lambda g: [cp.quad_over_lin(g[2:], g[0]) <= 2 * g[1]]),
    "EXP": ([2, 1, -1], lambda g: [cp.ExpCone(g[2], g[1], g[0])]),
    "EXP*": ([2, 1, -1], lambda g: [cp.rel_entr(-g[2], g[0]) + g[2] <= g[1]]),
    "@0:POW": ([2, 2, 2, 0, 0], lambda g: [cp.geo_mean(g[:3], WEIGHTS) >= cp.norm(g[3:])]),
    "@0:POW*": ([1, 1, 1, 0], lambda g: [cp.geo_mean(g[:3] / WEIGHTS, WEIGHTS) >= cp.abs(g[3])]),
    "PSD": ([2, 0, 2, 0, 0, 2], lambda g: [cp.bmat([[g[k] for k in row] for row in SYMMETRIC]) >> 0]),
}
SYMMETRIC = [[0, 1, 3], [1, 2, 4], [3, 4, 5]]


def listed(lines):
    """A section of CBF: the number of lines, then the lines."""
    lines = list(lines)
    return "|".join([str(len(lines)), *lines])


def boxed_cone(kind, A, b, c, integers, limits, sense="MIN"):
    """CBF for Ax + b in the cone, with |x| ≤ limits and the first `integers` variables whole."""
    n = len(c)
    m = 0 if kind == "PSD" else len(b)  # A matrix has sections of its own.
    rows = np.vstack([A[:m], np.eye(n), -np.eye(n)])
    items = {"OBJSENSE": sense, "VAR": f"{n} 1|F {n}", "INT": listed(map(str, range(integers)))}
    if "POW" in kind:
        items["POW_CONES" if kind.endswith("*") else "POWCONES"] = "1 3|3|0.2|0.3|0.5"
    if kind == "PSD":
        items |= {"PSDCON": "1|3", "CON": f"{2 * n} 1|L+ {2 * n}"}
    else:
        items["CON"] = f"{m + 2 * n} 2|{kind} {m}|L+ {2 * n}"
    items["OBJACOORD"] = listed(f"{j} {value}" for j, value in enumerate(c))
    items["ACOORD"] = listed(f"{i} {j} {value}" for (i, j), value in np.ndenumerate(rows) if value)
    items["BCOORD"] = listed(f"{i} {value}" for i, value in enumerate([*b[:m], *limits, *limits]) if value)
    if kind == "PSD":
        places = [f"{i} {j}" for i in range(3) for j in range(i + 1)]
        items["HCOORD"] = listed(f"0 {j} {places[k]} {value}" for (k, j), value in np.ndenumerate(A))
        items["DCOORD"] = listed(f"0 {place} {value}" for place, value in zip(places, b, strict=True) if value)
    return cbf(**items)


def enumerated(kind, A, b, c):
    """The least c·x with Ax + b in the cone and |x| ≤ 2, where the first two of the four variables are whole."""
    _, constraints = CONES[kind]
    whole = cp.Parameter(2)
    rest = cp.Variable(2)
    x = cp.hstack([whole, rest])
    problem = cp.Problem(cp.Minimize(c @ x), [*constraints(A @ x + b), cp.abs(rest) <= 2])
    values = []
    for point in itertools.product(range(-2, 3), repeat=2):
        whole.value = np.array(point)
        values.append(problem.solve(cp.CLARABEL))
    return min(values)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", CONES)
def test_each_cone_equals_enumeration(put, kind, seed):
    """With general integers; minimised as it is, or maximised in awkward units."""
    rng = np.random.default_rng([seed, list(CONES).index(kind)])
    b = np.array(CONES[kind][0], float)
    A = rng.normal(size=(len(b), 4))
    c = rng.normal(size=4)
    awkward = seed == 1
    unit = np.array([1, 1, 1e5, 1e-4]) if awkward else np.ones(4)
    rows = 1e-5 if awkward else 1
    money = -1e6 if awkward else 1
    model = boxed_cone(kind, rows * A / unit, rows * b, money * c / unit, 2, 2 * unit, "MAX" if awkward else "MIN")
    assert optimum(put("p.cbf", model), solver=OA) / money == pytest.approx(enumerated(kind, A, b, c), rel=1e-5)


@pytest.mark.parametrize("kind", CONES)
def test_no_whole_point_in_a_feasible_relaxation(put, kind):
    """One member is 20·(x − ½) from the inside; an exponential cone needs a second to shut both sides."""
    b = np.array(CONES[kind][0], float)
    A = np.zeros((len(b), 1))
    slopes = {"EXP": {0: 20, 1: -20}, "EXP*": {0: 20, 2: 20}, "PSD": {1: 20}}
    for member, slope in slopes.get(kind, {-1: 20}).items():
        A[member, 0] = slope
    b -= A[:, 0] / 2
    assert rcli.solve(put("p.cbf", boxed_cone(kind, A, b, [1], 1, [5])), solver=OA)["status"] == "infeasible"
    relaxed = boxed_cone(kind, A, b, [1], 0, [5]).replace("INT\n0\n", "")
    assert 0 < optimum(put("p.cbf", relaxed), solver=OA) < 0.5


def test_an_unbounded_relaxation(put):
    """x ≥ exp(y) lets x grow for ever. With 2y = 1, the relaxation stays unbounded but no whole point is left."""
    items = {"VAR": "2 1|F 2", "INT": "1|1", "CON": "4 2|EXP 3|L= 1", "OBJACOORD": "1|0 -1"}
    items |= {"ACOORD": "3|0 0 1|2 1 1|3 1 2"}
    for side, status in ((-2, "unbounded"), (-1, "infeasible")):
        assert rcli.solve(put("p.cbf", cbf(**items, BCOORD=f"2|1 1|3 {side}")))["status"] == status


def test_free_integers_that_only_a_cone_bounds(put):
    """exp(y) − 1000y is least at y = 7, beyond the tangents that the master starts with."""
    items = {"VAR": "2 1|F 2", "INT": "1|1", "CON": "3 1|EXP 3", "OBJACOORD": "2|0 1|1 -1000"}
    report = rcli.solve(put("p.cbf", cbf(**items, ACOORD="2|0 0 1|2 1 1", BCOORD="1|1 1")))
    assert (report["solver"], report["objective"]) == (OA, pytest.approx(np.exp(7) - 7000))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_quadratic_objective(put, sign):
    rng = np.random.default_rng(3)
    root = rng.normal(size=(3, 3))
    c = 6 * rng.normal(size=3)
    Q = root.T @ root
    columns = "\n".join(f" x{j} cost {sign * c[j]} cap 1" for j in range(3))
    bounds = "".join(f" LI b x{j} -4\n UI b x{j} 4\n" for j in range(3))
    squares = "\n".join(f" x{i} x{j} {sign * Q[i, j]}" for i in range(3) for j in range(i + 1))
    head = "" if sign > 0 else "OBJSENSE\n MAX"
    path = put("p.mps", mps(" L cap", columns, " rhs cap 2", f"BOUNDS\n{bounds}QUADOBJ\n{squares}", head))
    x = np.array([point for point in itertools.product(range(-4, 5), repeat=3) if sum(point) <= 2])
    values = x @ c + ((x @ Q) * x).sum(axis=1) / 2
    assert optimum(path, solver=OA) == pytest.approx(sign * values.min(), rel=1e-5)


def knapsack(seed, count):
    """Small whole numbers, so that many points fill a row exactly and many tie in value."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(2, 9, (2, count))
    values = rng.integers(3, 7, count)
    limits = weights.sum(axis=1) // 2
    columns = "\n".join(f" x{j} cost {-values[j]} a {weights[0, j]}\n x{j} b {weights[1, j]}" for j in range(count))
    bounds = "BOUNDS\n" + "\n".join(f" BV b x{j}" for j in range(count))
    return mps(" L a\n L b", columns, f" rhs a {limits[0]} b {limits[1]}", bounds), weights, values, limits


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("relative", [2e-4, 0.05])
def test_margins_on_binaries_need_no_extra(put, monkeypatch, seed, relative):
    monkeypatch.setattr(Scip, "available", lambda self: False)
    model, weights, values, limits = knapsack(seed, 12)
    x = np.array(list(itertools.product(range(2), repeat=12)))
    fits = (x @ weights.T + 3 * relative * np.sqrt(x @ weights.T**2 + limits**2) <= limits).all(axis=1)
    expected = (3 * relative * np.sqrt(x @ values**2) - x @ values)[fits].min()
    spec = sidecar(item(relative=relative), {"objective": True, "relative": relative}, omega=3)
    report = rcli.solve(put("p.mps", model), spec)
    assert (report["status"], report["solver"]) == ("optimal", OA)
    assert report["objective"] == pytest.approx(expected, rel=1e-5)

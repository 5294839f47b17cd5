"""A status and an optimum are the same in any units."""

import itertools
from statistics import NormalDist

import numpy as np
import pytest
from reference import inside, solved
from support import cbf, item, mps, optimum, sidecar

import rcli

KINDS = {"L+": 3, "Q": 3, "QR": 4, "PSD": 6, "EXP": 3, "EXP*": 3, "@0:POW": 4, "@0:POW*": 4}
TRIANGLE = np.tril_indices(3)


def integers(columns):
    return f" m 'MARKER' 'INTORG'\n{columns}\n m 'MARKER' 'INTEND'"


def draw(rng, decades, size=None):
    """Random factors, up to this many powers of ten from 1."""
    return 10.0 ** rng.uniform(-decades, decades, size)


def member_factors(kind, rng, decades, apart):
    """Factors that keep the cone. Unless `apart`, all members get the same."""
    d = draw(rng, decades, 3)
    if not apart or kind in ("Q", "EXP", "EXP*"):
        return np.full(KINDS[kind], d[0])
    if kind == "PSD":
        return np.sqrt(d[TRIANGLE[0]] * d[TRIANGLE[1]])
    if kind == "L+":
        return d
    weight = 0.5 if kind == "QR" else 0.3
    tail = d[0] ** weight * d[1] ** (1 - weight)
    return np.array([d[0], d[1], tail, tail])


def conic_data(kind, seed):
    """A, b and c, for minimising c·x with Ax + b in the cone. x = 0 is well inside it."""
    rng = np.random.default_rng(seed)
    center = {"L+": [1, 1, 1], "Q": [1, 0, 0], "PSD": np.eye(3)[TRIANGLE], "EXP": [1.3, 0.8, -0.8]}
    b = 2 * np.array(center.get(kind.rstrip("*"), [1, 1, 0, 0])) + rng.uniform(-0.2, 0.2, KINDS[kind])
    return rng.normal(size=(KINDS[kind], 3)), b, rng.normal(size=3)


def counted(lines):
    return "|".join([str(len(lines)), *lines])


def conic_model(kind, seed, decades, fate="optimal", whole=False, apart=True):
    """The model in random units, and the factor on its objective. |x| ≤ 3, unless its `fate` needs otherwise."""
    A, b, c = conic_data(kind, seed)
    box = np.vstack([np.eye(3), -np.eye(3)])
    sides = np.full(6, 3.0)
    if fate == "infeasible":
        sides[0] = -3.01
    if fate == "unbounded":
        A[:, 1] = b
        box[4, 1] = 1
        c[1] = -1
    rng = np.random.default_rng(seed + 1000)
    column = draw(rng, decades, 3)
    row = draw(rng, decades, 6)
    factor = draw(rng, decades)
    member = member_factors(kind, rng, decades, apart)
    if whole:
        column[0] = 1
    A = member[:, None] * A * column
    b = member * b
    box = row[:, None] * box * column
    sides = row * sides
    parts = {"VAR": "3 1|F 3"}
    if "POW" in kind:
        parts["POW_CONES" if kind.endswith("*") else "POWCONES"] = "1 2|2|0.3|0.7"
    if whole:
        parts["INT"] = "1|0"
    if kind == "PSD":
        places = [f"{i} {j}" for i, j in zip(*TRIANGLE, strict=True)]
        parts |= {"PSDCON": "1|3", "CON": "6 1|L+ 6"}
        parts["HCOORD"] = counted([f"0 {j} {places[k]} {value:.17g}" for (k, j), value in np.ndenumerate(A)])
        parts["DCOORD"] = counted([f"0 {places[k]} {value:.17g}" for k, value in enumerate(b)])
    else:
        parts["CON"] = f"{6 + len(b)} 2|L+ 6|{kind} {len(b)}"
        box = np.vstack([box, A])
        sides = np.append(sides, b)
    parts["OBJACOORD"] = counted([f"{j} {value:.17g}" for j, value in enumerate(factor * c * column)])
    parts["ACOORD"] = counted([f"{i} {j} {value:.17g}" for (i, j), value in np.ndenumerate(box) if value])
    parts["BCOORD"] = counted([f"{i} {value:.17g}" for i, value in enumerate(sides)])
    return cbf(**parts), factor


def quadratic_model(seed, decades, whole=False):
    """A convex quadratic objective, within an ellipsoid, a half-space and bounds."""
    rng = np.random.default_rng(seed)
    F = rng.normal(size=(3, 3))
    G = rng.normal(size=(3, 3))
    c, a, g = rng.normal(size=(3, 3))
    column = draw(rng, decades, 3)
    ball, cap, factor = draw(rng, decades, 3)
    if whole:
        column[0] = 1
    lines = [
        f" x{j} cost {5 * factor * c[j] * u:.17g} cap {cap * a[j] * u:.17g}\n x{j} ball {ball * g[j] * u:.17g}"
        for j, u in enumerate(column)
    ]
    if whole:
        lines[0] = integers(lines[0])
    rest = ["BOUNDS", *(f" LO b x{j} {-3 / u:.17g}\n UP b x{j} {3 / u:.17g}" for j, u in enumerate(column))]
    for title, root, size in (("QMATRIX", F, factor), ("QCMATRIX ball", G, ball)):
        square = size * (root.T @ root) * np.outer(column, column)
        rest += [title, *(f" x{i} x{j} {square[max(i, j), min(i, j)]:.17g}" for i, j in np.ndindex(3, 3))]
    sides = f" rhs cap {cap:.17g} ball {4 * ball:.17g}"
    return mps(" L cap\n L ball", "\n".join(lines), sides, "\n".join(rest)), factor


def same_in_any_units(put, name, model, spec=None, status="optimal"):
    """Compare `model(decades)` in plain and in awkward units, and return its optimum."""
    plain, _ = model(0)
    scaled, factor = model(6)
    expected = rcli.solve(put(name, plain), spec, diagnose=False)
    found = rcli.solve(put(name, scaled), spec, diagnose=False)
    assert (expected["status"], found["status"]) == (status, status), found["message"]
    if status == "optimal":
        assert found["objective"] / factor == pytest.approx(expected["objective"], rel=2e-5)
    if status == "optimal" and spec:
        assert found["price_of_robustness"] == pytest.approx(expected["price_of_robustness"], abs=4e-5)
    return expected["objective"]


ROBUST = sidecar(item(relative=0.02), omega=1.5)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_cones_in_any_units(put, kind, seed=1):
    import cvxpy as cp

    A, b, c = conic_data(kind, seed)
    x = cp.Variable(3)
    expected = solved(cp.Minimize(c @ x), [*inside(kind, A @ x + b), cp.abs(x) <= 3])
    assert same_in_any_units(put, "p.cbf", lambda d: conic_model(kind, seed, d)) == pytest.approx(expected, rel=2e-5)
    same_in_any_units(put, "p.cbf", lambda d: conic_model(kind, seed, d, apart=kind == "L+"), ROBUST)
    for fate in ("infeasible", "unbounded"):
        same_in_any_units(put, "p.cbf", lambda d, fate=fate: conic_model(kind, seed, d, fate), status=fate)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["L+", "Q", "QR", "@0:POW"])
def test_integers_in_any_units(put, kind, seed=2):
    same_in_any_units(put, "p.cbf", lambda d: conic_model(kind, seed, d, whole=True))
    same_in_any_units(put, "p.cbf", lambda d: conic_model(kind, seed, d, whole=True, apart=kind == "L+"), ROBUST)
    same_in_any_units(put, "p.cbf", lambda d: conic_model(kind, seed, d, "infeasible", True), status="infeasible")


@pytest.mark.slow
@pytest.mark.parametrize("whole", [False, True])
def test_quadratics_in_any_units(put, whole, seed=3):
    same_in_any_units(put, "p.mps", lambda d: quadratic_model(seed, d, whole))
    same_in_any_units(
        put, "p.mps", lambda d: quadratic_model(seed, d, whole), sidecar(item("cap", relative=0.02), omega=2)
    )


def switched_rows(seed, big, on=None):
    """Three rows that each pay a reward if they hold. With `on`, only those rows are there, and no integers."""
    rng = np.random.default_rng(seed)
    A = rng.uniform(0.5, 2, (3, 3))
    sides = rng.integers(20, 40, 3) / 4
    gains = rng.uniform(1, 2, 3)
    rewards = rng.uniform(10, 40, 3)
    rows = range(3) if on is None else np.flatnonzero(on)
    columns = [f" x{j} cost {-gains[j]}" + "".join(f"\n x{j} r{i} {A[i, j]}" for i in rows) for j in range(3)]
    bounds = [f" UP b x{j} 10" for j in range(3)]
    if on is None:
        columns.append(integers("\n".join(f" y{i} cost {-rewards[i]} r{i} {big}" for i in rows)))
        bounds += [f" UP b y{i} 1" for i in rows]
    rhs = [f" rhs r{i} {sides[i] + big}" for i in rows] + [f" rhs cost {0 if on is None else rewards @ on}"]
    return mps("\n".join(f" L r{i}" for i in rows), "\n".join(columns), "\n".join(rhs), "\n".join(["BOUNDS", *bounds]))


@pytest.mark.slow
@pytest.mark.parametrize("norm", [None, {"norm": "budget", "gamma": 1.5}, {"omega": 2}])
def test_a_big_m_equals_enumeration(put, norm, seed=35):
    spec = norm and sidecar(item("r*", relative=0.05, parts="coefficients", variables="x*"), **norm)
    choices = itertools.product((0, 1), repeat=3)
    best = min(optimum(put("p.mps", switched_rows(seed, 0, on)), spec if any(on) else None) for on in choices)
    for big in (1e3, 1e6, 1e9):
        assert optimum(put("p.mps", switched_rows(seed, big)), spec) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("count", [3, 16])
def test_a_shut_row_lets_nothing_through(put, count):
    """A demand of 7 goes to one plant, which costs 50 + j to open. Nothing else bounds a plant's output."""
    flows = [f" x{j} cost 1 need 1\n x{j} r{j} 1" for j in range(count)]
    plants = integers("\n".join(f" y{j} cost {50 + j} r{j} -1e9" for j in range(count)))
    rows = "\n".join(f" L r{j}" for j in range(count))
    bounds = "\n".join(f" UP b y{j} 1" for j in range(count))
    text = mps(f" G need\n{rows}", "\n".join([*flows, plants]), " rhs need 7", f"BOUNDS\n{bounds}")
    assert optimum(put("p.mps", text)) == pytest.approx(57)


def test_a_big_m_leaves_the_bound_at_the_solution_alone(put):
    columns = " x cost -1 cap 1\n" + integers(" y cost -80 cap 1e9")
    path = put("p.mps", mps(columns=columns, rhs=" rhs cap 1000000020", rest="BOUNDS\n UP b x 60\n UP b y 1"))
    report = rcli.solve(path, sidecar(item(relative=0.05, parts="coefficients", variables="x"), epsilon=1e-3))
    assert report["objective"] == pytest.approx(-80 - 20 / (1 + 0.05 * NormalDist().inv_cdf(0.999)))
    assert report["constraints"][0]["bound_at_solution"] == pytest.approx(1e-3, rel=0.1)


@pytest.mark.parametrize("least", [1e-6, 1e4, 1e7])
def test_an_optimum_far_from_one(put, least):
    text = mps(
        " L square\n G least", " x least 1\n t cost 1 square -1", f" rhs least {least}", "QCMATRIX square\n x x 1"
    )
    assert optimum(put("p.mps", text)) == pytest.approx(least**2, rel=1e-5, abs=0)


def test_a_variable_whose_coefficients_are_all_tiny(put):
    text = mps(" L a\n L b", " x cost -1 a 1\n y cost -{0} b {0}\n z cost 1 b -0.5", " rhs a 10 b 10")
    spec = sidecar(item(relative=0.01), omega=3)
    assert optimum(put("p.mps", text.format(1e-9)), spec) == pytest.approx(optimum(put("q.mps", text.format(1)), spec))


def test_a_tiny_side_and_a_tiny_price(put):
    text = mps(" G dose", " x cost 1 dose 1\n y cost 2 dose 1", " rhs dose {}")
    spec = sidecar(item(relative=0.05), omega=3)
    plain = rcli.solve(put("p.mps", text.format(1)), spec)
    tiny = rcli.solve(put("p.mps", text.format(1e-11)), spec)
    assert tiny["objective"] * 1e11 == pytest.approx(plain["objective"], rel=1e-5)
    assert tiny["price_of_robustness"] == pytest.approx(plain["price_of_robustness"], rel=1e-4)
    assert not rcli.verify(put("p.mps", text.format(5e-7)), spec, solution={"x": 0, "y": 0})["safe"]


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("small", [1e-9, 1e-13])
def test_a_coefficient_that_solvers_take_for_zero(put, solver, small):
    columns = integers(" x cost 1 need 1") + f"\n y need {small}"
    text = mps(" G need", columns, " rhs need 4", f"BOUNDS\n UP b x 2\n UP b y {100 / small}")
    assert optimum(put("p.mps", text), solver=solver) == 0


def test_an_optimum_of_zero_has_no_price(put):
    path = put("p.mps", mps(" G cap", " x cost -600 cap 1", " rhs cost -90000 cap 300", "QUADOBJ\n x x 2"))
    assert optimum(path) == pytest.approx(0, abs=1e-4)
    assert rcli.solve(path, sidecar(item("cap", relative=0.1), omega=1))["price_of_robustness"] is None


@pytest.mark.parametrize("bounds", [" LO b y 5\n UP b y 3", " LI b y 0.2\n UI b y 0.8"])
def test_crossed_bounds_are_named(put, cli, bounds):
    assert "'y'" in cli("solve", put("p.mps", mps(rest=f"BOUNDS\n{bounds}")), "--json", code=3)["message"]


@pytest.mark.parametrize("relative", [1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_a_small_margin_is_held(put, solver, relative):
    spec = sidecar(item(relative=relative, parts="coefficients"), omega=1)
    solution = rcli.solve(put("p.mps", mps()), spec, solver=solver)["solution"]
    x = solution["x"]
    y = solution["y"]
    assert 12 - 2 * x - 3 * y >= 0.7 * relative * np.hypot(2 * x, 3 * y)


@pytest.mark.parametrize("least", [10, 25, 40])
def test_a_far_exponential_is_not_called_infeasible(put, least):
    parts = {"OBJACOORD": "1|0 1", "ACOORD": "3|0 0 1|2 1 1|3 1 1", "BCOORD": f"2|1 1|3 {-least}"}
    report = rcli.solve(put("p.cbf", cbf(VAR="2 1|F 2", CON="4 2|EXP 3|L+ 1", **parts)))
    assert report["status"] == "inaccurate" or report["objective"] == pytest.approx(np.exp(least), rel=1e-4)


@pytest.mark.parametrize("least", [1e3, 1e5, 1e7])
def test_a_far_square_is_not_called_infeasible(put, least):
    """The other rows suggest that x and t are near 1."""
    columns = " x least 1 sum 1\n x cost 1\n t cost 1 square -1\n t one 1 sum 1"
    rest = f" rhs least {least} one 1\n rhs sum 1", "QCMATRIX square\n x x 1"
    report = rcli.solve(put("p.mps", mps(" L square\n G least\n G one\n G sum", columns, *rest)))
    assert report["status"] == "inaccurate" or report["objective"] == pytest.approx(least**2 + least, rel=1e-5)


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_an_unused_penalty_does_not_widen_the_gap(put, solver):
    columns = " x cost 1 a 1\n x b 1\n y cost 1.01 a 1\n s cost 1e12 a 1\n t cost 1e12 b -1"
    path = put("p.mps", mps(" G a\n L b", columns, " rhs a 3 b 2"))
    assert optimum(path, solver=solver) == pytest.approx(3.01, rel=1e-5)

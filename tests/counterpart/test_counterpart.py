"""The compact forms against the paper's equations, the exact worst case, and sampled points of the set."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from reference import CENTERS, NORMS, Instance, gauge, in_set, is_inside, matrix, solved
from support import item, mps, optimum, sidecar

import rcli


@pytest.mark.slow
@pytest.mark.parametrize("general", [False, True], ids=["per-entry", "general"])
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("kind", CENTERS)
def test_equals_equation_14_and_is_safe_on_the_set(put, kind, norm, general):
    seed = [*kind.encode(), *norm.encode(), general]
    instance = Instance.random(kind, seed)
    directions = instance.general(seed) if general else instance.per_entry(0.03)
    data = {"directions": instance.spelled(directions)} if general else {"relative": 0.03}
    report = rcli.solve(put("p.cbf", instance.text()), sidecar(item(instance.name, **data), **NORMS[norm]))
    assert report["status"] == "optimal"
    assert report["objective"] == pytest.approx(instance.robust_optimum(directions, NORMS[norm]), abs=2e-6)
    assert report["nominal_objective"] == pytest.approx(instance.nominal_optimum(), abs=2e-6)
    assert report["objective"] > report["nominal_objective"] + 1e-3
    assert report["constraints"][0]["directions"] == len(directions)
    added, ceiling = report["size"]["added"], report["size"]["table4"]
    # With general directions, a pair of linear rows can stand in for a pair of the paper's cones.
    assert all(added[key] <= ceiling.get(key, 0) for key in added if key != "linear" or not general)
    assert sum(added.values()) - added["variables"] <= sum(ceiling.values()) - ceiling["variables"]

    x, random = np.append(list(report["solution"].values()), 1), np.random.default_rng(0)
    moves, nudge = np.array(directions) @ x, 1e-6 * np.array(CENTERS[kind])
    for draw in range(300):
        u = (
            random.standard_normal(len(directions)) ** [1, 5][draw % 2]
            if draw % 3
            else random.choice([-1, 1], len(directions))
        )
        assert is_inside(kind, instance.data @ x + u / gauge(u, NORMS[norm]) @ moves + nudge)


@pytest.mark.slow
@pytest.mark.parametrize("general", [False, True], ids=["per-entry", "general"])
@pytest.mark.parametrize("kind", [kind for kind in CENTERS if kind != "L+"])
def test_any_center(put, kind, general):
    instance = Instance.random(kind, 5)
    center = 1.5 * np.array(CENTERS[kind]) + 0.15 * np.random.default_rng(1).standard_normal(len(instance.data))
    directions = instance.general(2) if general else instance.per_entry(0.03)
    given = (matrix(center) if kind == "PSD" else center).tolist()
    spec = sidecar(item(instance.name, directions=instance.spelled(directions), center=given), **NORMS["l2"])
    expected = instance.robust_optimum(directions, NORMS["l2"], center)
    assert optimum(put("p.cbf", instance.text()), spec) == pytest.approx(expected, abs=2e-6)


def test_a_diagonal_center_needs_only_the_touched_submatrix(put):
    instance, center = Instance.random("PSD", 3), np.diag([1.0, 4, 9])
    direction = np.zeros((6, 5))
    direction[[0, 3, 5], [0, 1, 2]] = 0.1  # entries (0, 0), (2, 0) and (2, 2)
    spec = sidecar(item("psd0", directions=instance.spelled([direction]), center=center.tolist()), omega=2)
    path = put("p.cbf", instance.text())
    expected = instance.robust_optimum([direction], {"norm": "l2", "omega": 2}, center[np.tril_indices(3)])
    assert optimum(path, spec) == pytest.approx(expected, abs=2e-6)
    assert rcli.robustify(path, spec).problem.constraints.size[-2:].tolist() == [3, 3]


def mixed_sign_lp(seed):
    """Rows of every kind over variables of every sign. Returns the file and (c, A, lower, upper, rhs, x's bounds)."""
    random = np.random.default_rng(seed)
    A, c = random.standard_normal((4, 4)).round(2), random.standard_normal(4).round(2)
    rhs, low, high = [2, -2, 1.5, -1], [-np.inf, -2, -1.5, -1], [2, np.inf, 1.5, 2]
    columns = "\n".join(f" x{j} cost {c[j]}\n" + "\n".join(f" x{j} r{i} {A[i, j]}" for i in range(4)) for j in range(4))
    rest = "RANGES\n rng r2 3 r3 3\nBOUNDS\n UP b x0 9\n LO b x1 -9\n UP b x1 0"
    rest += "\n LO b x2 -9\n UP b x2 9\n LO b x3 -9\n UP b x3 9"
    sides = "\n".join(f" rhs r{i} {value}" for i, value in enumerate(rhs))
    text = mps(" L r0\n G r1\n L r2\n E r3", columns, sides, rest)
    return text, (c, A, np.array(low), np.array(high), np.array(rhs), ([0, -9, -9, -9], [9, 0, 9, 9]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("norm", NORMS)
def test_linear_rows_equal_the_exact_worst_case(put, norm, seed):
    """The reference adds the worst data for its present solution as a cut, until there is none."""
    text, (c, A, low, high, rhs, box) = mixed_sign_lp(seed)
    x, u, slope = cp.Variable(4), cp.Variable(5), cp.Parameter(5)
    worst = cp.Problem(cp.Maximize(slope @ u), in_set(u, NORMS[norm]))
    cuts = [x >= box[0], x <= box[1]]
    for _ in range(60):
        expected, before = solved(cp.Minimize(c @ x), cuts), len(cuts)
        for i in range(4):
            deltas = 0.05 * np.abs(np.append(A[i], rhs[i]))
            slope.value = deltas * np.append(x.value, 1)
            reach = worst.solve(solver="CLARABEL")
            change = (deltas * u.value) @ cp.hstack([x, np.ones(1)])
            cuts += [A[i] @ x + change <= high[i]] if A[i] @ x.value + reach > high[i] + 1e-7 else []
            cuts += [A[i] @ x - change >= low[i]] if A[i] @ x.value - reach < low[i] - 1e-7 else []
        if len(cuts) == before:
            break
    assert optimum(put("p.mps", text), sidecar(item(relative=0.05), **NORMS[norm])) == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [0, 0.4, 1, 1.5, 3, 5, 40])
def test_budget_equals_its_vertices(put, gamma):
    text, (c, A, low, high, rhs, box) = mixed_sign_lp(7)
    levels = [min(max(gamma - k, 0), 1) for k in range(5)]
    vertices = {
        tuple(np.multiply(order, signs))
        for order in itertools.permutations(levels)
        for signs in itertools.product([1, -1], repeat=5)
    }
    x = cp.Variable(4)
    constraints = [x >= box[0], x <= box[1]]
    for i in range(4):
        change = np.array(list(vertices)) * 0.05 * np.append(A[i], rhs[i])
        value = (A[i] + change[:, :4]) @ x + change[:, 4]
        constraints += [value <= min(high[i], 1e3), value >= max(low[i], -1e3)]
    found = optimum(put("p.mps", text), sidecar(item(relative=0.05), norm="budget", gamma=gamma))
    assert found == pytest.approx(solved(cp.Minimize(c @ x), constraints), abs=1e-6)


def added(path, spec):
    return {key: count for key, count in rcli.robustify(path, spec).report()["size"]["added"].items() if count}


def test_known_signs_and_constant_margins_add_nothing(put):
    path = put("p.mps", mps())
    assert added(path, sidecar(item(relative=0.1), norm="linf")) == {}
    assert added(path, sidecar(item(relative=0.1, parts="constant"), omega=3)) == {}
    assert optimum(path, sidecar(item(relative=0.1, parts="constant"), omega=3)) == pytest.approx(-12 * 0.7 / 2)


def test_one_absolute_value_serves_all_rows(put):
    path = put("p.mps", mixed_sign_lp(0)[0])
    assert added(path, sidecar(item(relative=0.1), norm="linf")) == {"variables": 2, "linear": 4}


def test_a_protected_row_proves_no_sign(put):
    """x ≥ 0 as an uncertain row must not be what lets |x| be replaced by x in that same row."""
    text = mps(" G positive\n G floor", " x cost 1 positive 1\n x floor 1", " rhs floor -5", "BOUNDS\n FR b x")
    spec = sidecar(item("positive", entries=[{"variable": "x", "delta": 2}]), norm="linf")
    assert optimum(put("p.mps", text), spec) == pytest.approx(0, abs=1e-9)


def test_a_semi_continuous_variable_may_be_zero_whatever_its_bounds(put):
    text = mps(columns=" x cost -1 cap -2", rest="BOUNDS\n LO b x -4\n SC b x -1")
    report = rcli.solve(put("p.mps", text), sidecar(item(relative=0.5), norm="linf"))
    assert report["solution"] == {"x": 0}


@pytest.mark.parametrize(("sense", "expected"), [("MIN", -6 * 0.9 + 5 + 0.5), ("MAX", 5 - 0.5)])
def test_the_objective_is_guaranteed_in_either_sense(put, sense, expected):
    path = put("p.mps", mps(rhs=" rhs cap 12 cost -5", head=f"OBJSENSE\n {sense}"))
    assert optimum(path, sidecar({"objective": True, "relative": 0.1}, norm="linf")) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("suffix", ["mps", "cbf"])
def test_a_tiny_delta_neither_vanishes_nor_stalls(put, tmp_path, norm, suffix):
    """Scaling a row by 1e-7 changes nothing, although its Δ are then near 1e-11."""
    gains = []
    for scale in (1, 1e-7):
        columns = f" x cost -1 cap {2 * scale}\n y cost 1 cap {-3 * scale}\n z cost -1 cap {2.001 * scale}"
        path = put(
            "p.mps",
            mps(
                columns=columns,
                rhs=f" rhs cap {12 * scale}",
                rest="BOUNDS\n FR b x\n MI b y\n UP b y 0.5\n LO b y -1".replace(" MI b y\n", ""),
            ),
        )
        rcli.robustify(path, sidecar(item(relative=1e-4), **NORMS[norm])).write(tmp_path / f"out.{suffix}")
        gains.append(optimum(tmp_path / f"out.{suffix}") - optimum(path))
    assert gains[0] > 4e-4
    assert gains[1] == pytest.approx(gains[0], rel=2e-3)


def test_sets_and_indicators_pass_through(put, tmp_path):
    rest = "RANGES\n rng cap 10\nBOUNDS\n BV b on\n UP b x 9\n UP b y 9"
    rest += "\nSOS\n S1 pick\n  x 1\n  y 2\nINDICATORS\n IF cap on 1"
    path = put("p.mps", mps(columns=" x cost -1 cap 2\n y cost -1 cap 3\n on cost -100", rest=rest))
    rcli.robustify(path, sidecar(item(relative=0.1), norm="linf")).write(tmp_path / "out.mps")
    robust = rcli.read(tmp_path / "out.mps")
    assert robust.constraints.trigger.tolist() == [2, 2]  # both ends of the range
    assert [(s.name, s.order, s.columns.tolist()) for s in robust.sos] == [(b"pick", 1, [0, 1])]
    assert optimum(robust) == pytest.approx(-100 - 10.8 / 2.2)

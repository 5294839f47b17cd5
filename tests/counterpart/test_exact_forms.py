"""Each exact form equals a list of the vertices or a search over the ball, and `tight` uses it only where it may."""

from itertools import combinations, product

import cvxpy as cp
import numpy as np
import pytest
from cone_units import unit_factors
from reference import TRIANGLE, Instance, inside, matrix, solved
from support import counterpart, item, optimum, refusal, sidecar

import rcli
from rcli.counterpart.methods import tight, vertex_copies
from rcli.model.sets.base import Ball
from rcli.model.sets.vertices import budget_of, cut_vertices, vertex_count, vertices

POLYTOPES = {
    "box": ({"norm": "linf", "omega": 0.8}, 0.8, 3),
    "l1": ({"norm": "l1", "omega": 1.5}, 1.5, 1),
    "budget": ({"norm": "budget", "gamma": 1.6, "omega": 1.1}, 1.1, 1.6),
}
CLOSE = 2e-5


def corners(count, side, budget, normals=(), bound=()):
    """By brute force: the points of the set at which `count` independent faces meet."""
    signs = np.array(list(product((1, -1), repeat=count)))
    faces = np.vstack([np.eye(count), -np.eye(count), signs, *normals])
    ends = np.concatenate([np.full(2 * count, side), np.full(len(signs), side * budget), bound])
    chosen = np.array(list(combinations(range(len(faces)), count)))
    chosen = chosen[np.abs(np.linalg.det(faces[chosen])) > 1e-9]
    points = np.linalg.solve(faces[chosen], ends[chosen][..., None])[..., 0]
    return np.unique(points[(points @ faces.T <= ends + 1e-9).all(axis=1)].round(9) + 0.0, axis=0)


def moving(instance, seed, members):
    """A direction for each list of members."""
    random = np.random.default_rng(seed)
    moved = [np.isin(range(len(instance.data)), each)[:, None] for each in members]
    return [0.08 * random.standard_normal(instance.data.shape) * rows for rows in moved]


def files(put, instance, directions, factors=1.0, **settings):
    factors = np.reshape(factors, (-1, 1))
    scaled = Instance(instance.kind, instance.c, instance.data * factors)
    spelled = scaled.spelled([direction * factors for direction in directions])
    return put("p.cbf", scaled.text()), sidecar(item(scaled.name, directions=spelled), **{"method": "exact"} | settings)


def at_points(instance, directions, points):
    """The optimum with a copy of the constraint at each point, and its x."""
    x, lifted, constraints = instance.model()
    for u in points:
        constraints += inside(instance.kind, (instance.data + np.tensordot(u, directions, 1)) @ lifted)
    return solved(cp.Minimize(instance.c @ x), constraints), np.append(x.value, 1)


def on_the_ball(instance, directions, omega):
    """Adds the worst of many points of the sphere, each polished by ever smaller random steps, until none fails."""
    random = np.random.default_rng(0)
    points = [np.zeros(len(directions))]
    for _ in range(40):
        value, x = at_points(instance, directions, points)
        worst = points[0]
        for step in (1, 0.1, 1e-2, 1e-3):
            u = worst + step * random.standard_normal((500, len(directions)))
            u *= omega / np.linalg.norm(u, axis=1, keepdims=True)
            margin = margins(instance.kind, instance.data @ x + u @ (np.array(directions) @ x))
            worst = u[margin.argmin()]
        if margin.min() > -2e-6:
            return value
        points.append(worst)
    raise AssertionError("The search didn't settle.")


def margins(kind, v):
    if kind == "PSD":
        return np.linalg.eigvalsh(np.moveaxis(matrix(v.T), -1, 0))[:, 0]
    if kind == "Q":
        return v[:, 0] - np.linalg.norm(v[:, 1:], axis=1)
    return v[:, 0] + v[:, 1] - np.sqrt((v[:, 0] - v[:, 1]) ** 2 + 2 * (v[:, 2:] ** 2).sum(axis=1))


def assert_exact(put, instance, directions, expected, **settings):
    """In the instance's own units and in awkward ones. The proof must fail on a slightly larger set."""
    for factors in (unit_factors(instance.kind, np.random.default_rng(1)), 1.0):
        path, spec = files(put, instance, directions, factors, **settings)
        report = rcli.solve(path, spec)
        assert report["objective"] == pytest.approx(expected, abs=CLOSE)
        assert report["constraints"][0]["method"] == "exact"
        assert rcli.verify(path, spec, solution=report, samples=1)["proven"]
    if "limits" not in settings:
        assert not rcli.verify(path, spec, solution=report, samples=1, omega=1.02 * settings["omega"])["proven"]


@pytest.mark.parametrize("seed", range(12))
def test_the_vertices_are_those_that_brute_force_finds(seed):
    random = np.random.default_rng(seed)
    budget = [1, 1.5, 2, 2.25, 3, 0.5][seed % 6]
    ball = Ball(1, 2 * budget, 2)
    whole = corners(3, 2, budget)
    assert np.unique(vertices(ball, 3).toarray(), axis=0) == pytest.approx(whole)
    assert vertex_count(3, budget_of(ball, 3)) == len(whole)
    normals = random.integers(-1, 2, (3, 3)).astype(float)
    bound = random.integers(0, 3, 3).astype(float)
    if seed % 4 == 0:  # a flat set
        normals[1] = -normals[0]
        bound[:2] = 0
    listed = cut_vertices(ball, normals, bound).toarray().round(9) + 0.0
    assert np.unique(listed, axis=0) == pytest.approx(corners(3, 2, budget, normals, bound))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "tight"])
@pytest.mark.parametrize("kind", ["Q", "QR"])
def test_intervals_equal_the_vertices(put, kind, method):
    instance = Instance.random(kind, 1)
    directions = moving(instance, 1, [[0], [1], [2], [2], [3]])
    expected, _ = at_points(instance, directions, product((-0.7, 0.7), repeat=5))
    assert_exact(put, instance, directions, expected, norm="linf", omega=0.7, method=method)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name"),
    [("Q", "box"), ("Q", "budget"), ("QR", "l1"), ("PSD", "budget"), ("EXP", "box"), ("@0:POW", "budget")],
)
def test_copies_equal_the_vertices(put, kind, name):
    instance = Instance.random(kind, 2)
    directions = moving(instance, 2, [range(6)] * 3)
    settings, side, budget = POLYTOPES[name]
    expected, _ = at_points(instance, directions, corners(3, side, budget))
    assert_exact(put, instance, directions, expected, method="tight", **settings)


@pytest.mark.slow
@pytest.mark.parametrize("k", range(3))
def test_a_bordered_matrix_equals_a_search_of_the_ball(put, k):
    instance = Instance.random("PSD", k)
    directions = moving(instance, k, [np.flatnonzero((TRIANGLE[0] == k) | (TRIANGLE[1] == k))] * 2)
    assert_exact(put, instance, directions, on_the_ball(instance, directions, 1.5), omega=1.5, method="tight")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "members"),
    [
        ("Q", [[1, 2, 3], [1, 2, 3]]),
        ("Q", [[0], [1, 2, 3], [2, 3]]),
        ("Q", [[0, 1, 2, 3]] * 3),
        ("QR", [[0, 2, 3], [0, 2]]),
        ("QR", [[1, 2, 3], [2, 3]]),
        ("QR", [[0, 1, 2, 3]] * 2),
    ],
)
def test_a_cone_on_a_ball_equals_a_search(put, kind, members):
    instance = Instance.random(kind, 3)
    directions = moving(instance, 3, members)
    assert_exact(put, instance, directions, on_the_ball(instance, directions, 1.5), omega=1.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "members", "with_sum"),
    [
        ("Q", [[0], [1], [2]], False),
        ("QR", [[1], [2], [2]], False),
        ("Q", [[1], [2], [3]], True),
        ("PSD", [range(6)] * 3, True),
    ],
)
def test_limits_cut_the_sets_of_cones(put, kind, members, with_sum):
    instance = Instance.random(kind, 1)
    directions = moving(instance, 4, members)
    limits = [{"each": "*", "at_most": 0.25}]
    normals = [*np.eye(3)]
    bound = [0.25] * 3
    if with_sum:
        limits.append({"sum": "*", "at_least": -1})
        normals.append(-np.ones(3))
        bound.append(1)
    expected, _ = at_points(instance, directions, corners(3, 1, 3, normals, bound))
    assert_exact(put, instance, directions, expected, norm="linf", method="tight", limits=limits)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["QR", "EXP", "PSD"])
def test_limits_on_single_errors_narrow_the_box_of_any_form(put, without_exact_forms, kind):
    instance = Instance.random(kind, 1)
    directions = moving(instance, 4, [range(6)] * 3)
    middle = Instance(kind, instance.c, instance.data - 0.4 * sum(directions))
    expected = optimum(*files(put, middle, directions, norm="linf", omega=0.6, method="tight"))
    path, spec = files(put, instance, directions, norm="linf", method="tight", limits=[{"each": "*", "at_most": 0.2}])
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(expected, abs=CLOSE)
    assert not report["warnings"]
    assert rcli.verify(path, spec, solution=report, samples=1)["proven"]


def test_a_narrowed_box_beside_a_row_with_merged_constants(put):
    """Minimise x0 + x1 with x0 ≥ |1| and x1 ≥ 1. The cone's 1 rises by at most 0.25, and the row's by ‖(0.3, 0.4)‖."""
    text = "VER|3|OBJSENSE|MIN|VAR|2 1|F 2|CON|3 2|Q 2|L+ 1|OBJACOORD|2|0 1|1 1|ACOORD|2|0 0 1|2 1 1|BCOORD|2|1 1|2 -1|"
    cone = item("cone0", norm="linf", omega=1, entries=[{"at": 1, "delta": 1}])
    row = item("row2", norm="l2", omega=1, directions=[[{"delta": 0.3}], [{"delta": 0.4}]])
    spec = sidecar(cone, row, method="tight", limits=[{"each": "cone0*", "at_most": 0.25}])
    assert optimum(put("p.cbf", text.replace("|", "\n")), spec) == pytest.approx(1.25 + 1.5, abs=CLOSE)


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["normal", "bounded"])
@pytest.mark.parametrize(("kind", "norm"), [("Q", "linf"), ("Q", "l1"), ("PSD", "l2"), ("EXP", "linf")])
def test_under_epsilon_tight_never_gets_a_larger_set(put, monkeypatch, kind, norm, distribution):
    instance = Instance.random(kind, 1)
    directions = moving(instance, 1, [[0, 1, 3]] * 5)
    path, spec = files(put, instance, directions, method="tight", norm=norm, epsilon=0.05, distribution=distribution)
    present = counterpart(path, spec).protection
    monkeypatch.setattr(tight, "EXACT_FORMS", ())
    assert present.radius[0] <= counterpart(path, spec).protection.radius[0]
    assert present.bound[0] <= 0.05


@pytest.mark.parametrize("norm", ["linf", "l1"])
def test_the_errors_lie_in_the_set_as_often_as_the_bound_says(put, norm):
    instance = Instance.random("Q", 1)
    path, spec = files(put, instance, moving(instance, 1, [[1, 2]] * 3), norm=norm, epsilon=0.05, distribution="normal")
    z = np.random.default_rng(0).standard_normal((100_000, 3))
    size = np.linalg.norm(z, 1 if norm == "l1" else np.inf, axis=1)
    assert 0.02 < np.mean(size > counterpart(path, spec).protection.radius[0]) < 0.052


def test_past_its_size_tight_says_why_and_exact_refuses(put, cli, monkeypatch):
    instance = Instance.random("Q", 1)
    path, spec = files(put, instance, moving(instance, 1, [[1, 2]] * 3), norm="linf", method="tight")
    monkeypatch.setattr(vertex_copies, "FEW_VERTICES", 7)
    assert rcli.robustify(path, spec).report()["constraints"][0]["fallback"] == "a better form would be too large"
    summary = cli("solve", path, put("s.yaml", spec)).stdout
    assert "the paper's form for 'cone5': a better form would be too large" in summary
    monkeypatch.setenv("RCLI_MAX_EXACT_SIZE", "31")
    assert "RCLI_MAX_EXACT_SIZE" in refusal(rcli.robustify, path, spec, method="exact")


@pytest.mark.slow
@pytest.mark.parametrize("norm", ["linf", "l1", "l2"])
def test_a_quadratic_row_and_objective(put, norm):
    """Each holds one error, which is worst at its upper end whatever the norm."""
    text = "Minimize\n obj: -4 x - 3 y + [ 2 x^2 + 2 y^2 ] / 2\nSubject To\n cap: x + y + [ x^2 + y^2 ] <= 4\nEnd\n"
    directions = [[{"variable": "x", "delta": 0.5}]]
    errors = [item("cap", directions=directions), {"objective": True, "directions": directions}]
    x = cp.Variable(2, nonneg=True)
    cost = cp.sum_squares(x) - 3.5 * x[0] - 3 * x[1]
    expected = solved(cp.Minimize(cost), [cp.sum_squares(x) + 1.5 * x[0] + x[1] <= 4])
    spec = sidecar(*errors, norm=norm, omega=1, method="exact")
    assert optimum(put("p.lp", text), spec) == pytest.approx(expected, abs=CLOSE)

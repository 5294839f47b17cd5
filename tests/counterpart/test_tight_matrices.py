"""`tight` on matrix inequalities: each form equals its formula, holds on its set, and is not idle."""

import cvxpy as cp
import numpy as np
import pytest
from cone_units import unit_factors
from reference import Instance, matrix, solved
from scipy.stats import binom
from support import item, optimum, sidecar

import rcli
from formats.cones import Kind, make_cone
from rcli.counterpart.methods import whole_matrices

FORMS = [("l2", True), ("linf", True), ("linf", False)]


pytestmark = pytest.mark.usefixtures("without_exact_forms")


def case(put, general, norm, seed=1, factors=1.0, **settings):
    instance = Instance.random("PSD", seed)
    directions = [*instance.general(seed), *instance.general(seed + 1), *instance.per_entry(0.01)[:9]]
    directions = [d * np.reshape(factors, (-1, 1)) for d in (directions if general else instance.per_entry(0.02))]
    instance = Instance("PSD", instance.c, instance.data * np.reshape(factors, (-1, 1)))
    spec = sidecar(item("psd0", directions=instance.spelled(directions)), method="tight", norm=norm, **settings)
    return instance, directions, put("p.cbf", instance.text()), spec


@pytest.mark.slow
@pytest.mark.parametrize(("norm", "general"), FORMS)
def test_each_form_equals_its_formula_and_is_proven(put, tmp_path, norm, general):
    instance, directions, path, spec = case(put, general, norm, omega=1.2)
    x, lifted, constraints = instance.model()
    a, moves = matrix(instance.data @ lifted), [1.2 * matrix(d @ lifted) for d in directions]
    if norm == "l2":
        zero = np.zeros((3, 3))
        rows = [[move, *(a if k == j else zero for k in range(len(moves)))] for j, move in enumerate(moves)]
        constraints.append(cp.bmat([[a, *moves], *rows]) >> 0)
    elif general:
        y = [cp.Variable((3, 3), symmetric=True) for _ in moves]
        constraints += [each >> side * move for each, move in zip(y, moves, strict=True) for side in (1, -1)]
        constraints.append(a >> sum(y))
    else:
        e, d = cp.Variable((3, 3), symmetric=True), cp.diag(cp.Variable(3))
        constraints += [e >= sum(map(cp.abs, moves)), d >> e, a >> d]
    expected = solved(cp.Minimize(instance.c @ x), constraints)
    for suffix in ("cbf", "dat-s"):
        rcli.robustify(path, spec).write(tmp_path / f"out.{suffix}")
        assert optimum(tmp_path / f"out.{suffix}") == pytest.approx(expected, abs=5e-6)
    assert rcli.verify(path, spec, samples=1)["proven"]
    assert not rcli.verify(path, spec, samples=1, solution=rcli.solve(path, spec, omega=1.1))["proven"]


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["normal", "bounded"])
@pytest.mark.parametrize(("norm", "general"), FORMS)
def test_each_form_holds_and_is_not_idle(put, norm, general, distribution):
    size = {"omega": 2.5} if distribution == "normal" or norm == "l2" else {"omega": 1}
    instance, directions, path, spec = case(put, general, norm, distribution=distribution, **size)
    z = np.random.default_rng(0).standard_normal((4000, len(directions)))
    edge = np.sign(z) if norm == "linf" else z / np.linalg.norm(z, axis=1, keepdims=True)

    def tested(omega):
        report = rcli.solve(path, spec, omega=omega)
        x = np.append(list(report["solution"].values()), 1)

        def lowest(u):
            points = instance.data @ x + u @ (np.array(directions) @ x)
            return np.linalg.eigvalsh(np.moveaxis(matrix(points.T), -1, 0))[:, 0]

        assert lowest(omega * edge).min() > -1e-6
        return report["constraints"][0], (lowest(z if distribution == "normal" else np.sign(z)) < -1e-6).sum()

    row, count = tested(size["omega"])
    assert binom.sf(count - 1, 4000, row["bound_at_solution"]) > 1e-4
    assert binom.sf(tested(0.05 * size["omega"])[1] - 1, 4000, row["bound"]) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(("norm", "general"), FORMS)
def test_the_optimum_ignores_the_members_units(put, norm, general):
    expected = optimum(*case(put, general, norm, omega=1)[2:])
    factors = unit_factors("PSD", np.random.default_rng(1))
    assert optimum(*case(put, general, norm, factors=factors, omega=1)[2:]) == pytest.approx(expected, rel=2e-5)


def test_past_its_size_the_papers_form_serves_and_the_summary_says_so(put, cli, monkeypatch):
    monkeypatch.setattr(whole_matrices, "MOST_CELLS", 50)
    path, spec = case(put, True, "l2", omega=1)[2:]
    assert optimum(path, spec) == optimum(path, spec, method="paper")
    assert "'psd0': a better form would be too large" in cli("solve", path, put("s.yaml", spec)).stdout


@pytest.mark.parametrize("order", [1, 4, 14])
def test_membership_by_cholesky_equals_eigenvalues(order):
    cone = make_cone(Kind.PSD, order * (order + 1) // 2)
    points = np.random.default_rng(0).standard_normal((20, 10, cone.size)) + 1.7 * order**0.5 * cone.center
    points[0, 0] = 0
    expected = cone.depth(points, cone.center) >= 0
    assert 0 < expected.mean() < 1
    assert (cone.contains(points) == expected).all()

"""`tight` and `exact` on vector cones and quadratics: each equals its formula, holds, and is not idle."""

import cvxpy as cp
import numpy as np
import pytest
from cone_units import unit_factors
from reference import NORMS, Instance, dual_norm, inside, is_inside, solved
from scipy.stats import binom, chi2
from support import cbf, item, mps, optimum, refusal, sidecar

import rcli

BY_MEMBER = ["QR", "@0:POW", "@0:POW*", "EXP", "EXP*"]


pytestmark = pytest.mark.usefixtures("without_exact_forms")


def spec_of(instance, directions, **settings):
    return sidecar(item(instance.name, directions=instance.spelled(directions)), **{"method": "tight"} | settings)


def on_members(instance, members):
    return [d for d in instance.per_entry(0.03) if d.any(axis=1).argmax() in members]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "members"), [("Q", [0, 1, 2, 3]), ("Q", [2]), ("QR", [0, 1, 2, 3]), ("QR", [1, 3]), ("QR", [2, 3])]
)
def test_the_second_order_form_equals_its_formula(put, tmp_path, kind, members):
    instance, omega = Instance.random(kind, 1), 2.0
    x, lifted, constraints = instance.model()
    a = instance.data @ lifted
    moves = [cp.multiply(0.03 * instance.data[k] * (k in members), lifted) for k in range(4)]
    lam, w, r = cp.Variable(), cp.Variable(4), cp.Variable(4, nonneg=True)
    head, tail = int(members[0] == 1), range(1 if kind == "Q" else 2, 4)
    tau = cp.Variable() if kind == "Q" else a[1 - head] - omega * cp.norm(moves[1 - head])
    constraints += [omega**2 * cp.quad_over_lin(moves[k], lam) <= w[k] for k in [head, *tail]]
    constraints += [cp.quad_over_lin(cp.hstack([a[k], moves[k]]), tau - w[k]) <= r[k] for k in tail]
    constraints.append(lam + w[head] + cp.sum(r) <= (2 * a[0] - tau if kind == "Q" else 2 * a[head]))
    expected = solved(cp.Minimize(instance.c @ x), constraints)
    path, spec = put("p.cbf", instance.text()), spec_of(instance, on_members(instance, members), omega=omega)
    for suffix in ("cbf", "mps", "lp", "dat-s"):
        rcli.robustify(path, spec).write(tmp_path / f"out.{suffix}")
        assert optimum(tmp_path / f"out.{suffix}") == pytest.approx(expected, abs=5e-6)
    assert rcli.robustify(path, spec).report()["class"]["robust"] == "SOCP"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("kind", "members"), [("Q", [1, 2, 3]), ("Q", [0, 1, 2, 3]), ("QR", [0, 2, 3])])
def test_exact_equals_the_s_lemmas_inequality(put, kind, members, seed):
    """With σ fixed, the cone is the arrow matrix of the S-lemma; the errors on the constants make σ a number."""
    instance, omega = Instance.random(kind, seed), 1.5
    sigma = np.where(np.isin(range(4), members), np.random.default_rng(seed).uniform(0.05, 0.3, 4), 0)
    x, lifted, constraints = instance.model()
    a, lam, mu = instance.data @ lifted, cp.Variable(nonneg=True), cp.Variable()
    if kind == "Q":  # ‖a + σ∘u‖² ≤ μ·(2(t + σ_t·u_t) − μ) for one μ
        corner, scale, tail = 2 * a[0] - mu, mu, [1, 2, 3]
    else:
        corner, scale, tail = 2 * a[0], a[1], [2, 3]
    linear, spread = omega * sigma[0] * np.eye(1, 4), omega * np.diag(sigma)[tail]
    column = cp.reshape(a[tail], (len(tail), 1), order="C")
    lmi = cp.bmat(
        [
            [cp.reshape(corner - lam, (1, 1), order="C"), linear, column.T],
            [linear.T, lam * np.eye(4), spread.T],
            [column, spread, scale * np.eye(len(tail))],
        ]
    )
    expected = solved(cp.Minimize(instance.c @ x), [*constraints, lmi >> 0])
    entries = [{"at": k, "delta": float(sigma[k])} for k in members]
    path, spec = put("p.cbf", instance.text()), sidecar(item("cone5", entries=entries), omega=omega, method="exact")
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(expected, abs=5e-6)
    assert rcli.verify(path, spec, solution=report, samples=1)["proven"]
    assert not rcli.verify(path, spec, solution=report, samples=1, omega=1.01 * omega)["safe"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["l2", "linf", "budget", "lp"])
@pytest.mark.parametrize("kind", BY_MEMBER)
def test_a_margin_for_each_member_equals_its_formula(put, kind, name):
    instance, norm = Instance.random(kind, 3), NORMS[name]
    directions = instance.general(3)
    x, lifted, constraints = instance.model()
    a, moves = instance.data @ lifted, [direction @ lifted for direction in directions]

    def margin(sizes):
        t, mu = cp.Variable(len(sizes)), cp.Variable()
        needed, more = dual_norm(t, norm)
        constraints.extend([*more, needed <= mu, cp.hstack(sizes) <= t])
        return mu

    mu = [margin([cp.abs(move[k]) for move in moves]) for k in range(3)]
    if kind.startswith("EXP"):
        for side in (1, -1):
            signs = (-1, side, 1) if kind == "EXP" else (-1, -1, side)
            constraints += inside(kind, a + cp.hstack([sign * each for sign, each in zip(signs, mu, strict=True)]))
    else:
        y = cp.Variable()
        constraints.append(cp.norm(a[2:]) + margin([cp.norm(move[2:]) for move in moves]) <= y)
        constraints += inside(kind, cp.hstack([a[0] - mu[0], a[1] - mu[1], y]))
    path, spec = put("p.cbf", instance.text()), spec_of(instance, directions, **norm)
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(solved(cp.Minimize(instance.c @ x), constraints), abs=1e-5)
    assert rcli.verify(path, spec, solution=report, samples=1)["proven"]


def failures(kind, points):
    return sum(not is_inside(kind, point) for point in points)


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["normal", "bounded"])
@pytest.mark.parametrize(("kind", "general"), [("Q", False), *((kind, flag) for kind in BY_MEMBER for flag in (0, 1))])
def test_the_bound_holds_and_is_not_idle(put, kind, general, distribution):
    instance, random, samples = Instance.random(kind, 5), np.random.default_rng(0), 3000
    directions = instance.general(5) * 3 if general else instance.per_entry(0.03)
    path, spec = put("p.cbf", instance.text()), spec_of(instance, directions, epsilon=0.05, distribution=distribution)
    z = random.standard_normal((samples, len(directions)))
    z = z if distribution == "normal" else np.sign(z)

    def tested(**size):
        report = rcli.solve(path, spec, **size)
        x = np.append(list(report["solution"].values()), 1)
        (row,), moves = report["constraints"], np.array(directions) @ x
        on_ball = row["omega"] * 0.9999 * z[:300] / np.linalg.norm(z[:300], axis=1, keepdims=True)
        assert failures(kind, instance.data @ x + on_ball @ moves) == 0
        return row, failures(kind, instance.data @ x + z @ moves)

    row, count = tested()
    assert row["bound_at_solution"] <= row["bound"] <= 0.05
    assert binom.sf(count - 1, samples, row["bound_at_solution"]) > 1e-4
    assert binom.sf(tested(omega=0.15 * row["omega"])[1] - 1, samples, 0.05) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["normal", "bounded"])
@pytest.mark.parametrize("tail", [1, 2, 30])
def test_the_bound_holds_at_the_apex(put, tail, distribution):
    """Minimise t with t ≥ ‖z‖, where each member sums eight errors."""
    path = put("p.cbf", cbf(VAR="1 1|F 1", CON=f"{tail + 1} 1|Q {tail + 1}", OBJACOORD="1|0 1", ACOORD="1|0 0 1"))
    directions = [[{"at": 1 + k, "delta": 1}] for k in range(tail) for _ in range(8)]
    report = rcli.solve(
        path, sidecar(item(directions=directions), method="tight", epsilon=0.1), distribution=distribution
    )
    z = np.random.default_rng(0).standard_normal((5000, tail, 8))
    length = np.linalg.norm((z if distribution == "normal" else np.sign(z)).sum(axis=2), axis=1)
    assert (length > report["objective"]).mean() <= report["constraints"][0]["bound_at_solution"] <= 0.1
    assert (length > 0.4 * report["objective"]).mean() > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["l2", "linf"])
@pytest.mark.parametrize("kind", ["Q", *BY_MEMBER])
def test_the_optimum_ignores_the_members_units(put, kind, name):
    instance, spec = Instance.random(kind, 2), sidecar(item("cone5", relative=0.02), method="tight", **NORMS[name])
    expected, random = optimum(put("p.cbf", instance.text()), spec), np.random.default_rng(1)
    for _ in range(2):
        rescaled = Instance(kind, instance.c, instance.data * unit_factors(kind, random)[:, None])
        assert optimum(put("q.cbf", rescaled.text()), spec) == pytest.approx(expected, rel=2e-5)


@pytest.mark.slow
def test_a_quadratic_needs_no_lambda_and_an_infeasible_paper_says_so(put, cli):
    path = put("p.mps", mps(" G cap", " x cap 1\n y cap 1", " rhs cap 100", "QUADOBJ\n x x 2\n y y 2"))
    spec = sidecar({"objective": True, "relative": 0.01}, epsilon=1e-3)
    assert "With `--method tight` it is feasible." in cli("solve", path, put("s.yaml", spec), code=3).stdout
    on_the_ball = 5000 * (1 + 0.01 * 3.0902 / 2**0.5) ** 2
    assert optimum(path, spec, method="exact", omega=3.0902) == pytest.approx(on_the_ball, rel=1e-6)
    for balance in (1e-3, 1, 1e4):
        assert optimum(path, spec | {"lambda": balance}, method="tight") == pytest.approx(on_the_ball + 0.5, abs=0.05)


def test_what_has_no_exact_form_is_refused_by_name(put):
    for kind, settings in (("EXP", {}), ("Q", {"norm": "lp", "p": 3})):
        spec = sidecar(item("cone5", relative=0.01), method="exact", omega=1, **settings)
        assert "no form for 'cone5'" in refusal(rcli.robustify, put("p.cbf", Instance.random(kind, 0).text()), spec)
    assert optimum(put("p.mps", mps()), sidecar(item(absolute=1, parts="constant"), method="exact", omega=2)) == -5


@pytest.mark.parametrize("count", [1, 2, 13])
def test_exact_is_sized_by_chi_square(put, count):
    text = cbf(VAR="1 1|F 1", CON=f"{count + 1} 1|Q {count + 1}", OBJACOORD="1|0 1", ACOORD="1|0 0 1")
    errors = item(entries=[{"at": 1 + k, "delta": 1} for k in range(count)])
    report = rcli.solve(put("p.cbf", text), sidecar(errors, epsilon=0.02, method="exact"))
    assert report["objective"] == pytest.approx(chi2.isf(0.02, count) ** 0.5, rel=1e-6)
    assert report["joint_bound"] == pytest.approx(0.02)

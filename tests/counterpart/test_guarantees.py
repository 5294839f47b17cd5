"""Try to break each guarantee on its hardest instances. Each must hold, and must fail once Ω is cut."""

import numpy as np
import pytest
from scipy.stats import binom
from support import cbf, item, sidecar

import rcli

EPSILON, SAMPLES = 0.02, 40_000


def shifted_identity(order):
    """Minimise t subject to t·I ⪰ 0."""
    diagonal = "|".join(f"0 0 {k} {k} 1" for k in range(order))
    return cbf(VAR="1 1|F 1", PSDCON=f"1|{order}", OBJACOORD="1|0 1", HCOORD=f"{order}|{diagonal}")


def along_center(cone, center):
    """Minimise t subject to t·V ∈ K."""
    entries = "|".join(f"{k} 0 {value}" for k, value in enumerate(center))
    return cbf(
        VAR="1 1|F 1", CON=f"{len(center)} 1|{cone} {len(center)}", OBJACOORD="1|0 1", ACOORD=f"{len(center)}|{entries}"
    )


def diagonal_directions(diagonals):
    return [[{"at": [k, k], "delta": float(value)} for k, value in enumerate(row) if value] for row in diagonals]


def vector_directions(rows):
    return [[{"at": k, "delta": float(value)} for k, value in enumerate(row) if value] for row in rows]


def outside_diagonal(t, moves):
    return (t + moves).min(axis=1) < 0


def outside_soc(t, moves):
    return t + moves[:, 0] < np.linalg.norm(moves[:, 1:], axis=1)


EXP_CENTER = np.array([1.290928, 0.805102, -0.827838])


def outside_exp(t, moves):
    a, b, c = (t * EXP_CENTER + moves).T
    return (b <= 0) | (a <= 0) | (c > b * np.log(np.abs(a / b)))


SIGNS = np.random.default_rng(0).choice([-1.0, 1.0], (60, 30))
DOMINANT = np.vstack([np.ones((30, 1)) * np.eye(8)[0], 0.01 * SIGNS[:10, :8]])
TOGETHER = np.ones((40, 1)) * [1, -1, 0]
HARD = {
    "linear": (along_center("L+", [1]), [[{"delta": 1}]] * 40, np.ones((40, 1)), outside_diagonal),
    "random signs": (shifted_identity(30), diagonal_directions(SIGNS), SIGNS, outside_diagonal),
    "one dominant direction": (shifted_identity(8), diagonal_directions(DOMINANT), DOMINANT, outside_diagonal),
    "head and tail together": (along_center("Q", [1, 0, 0]), vector_directions(TOGETHER), TOGETHER, outside_soc),
    "tail alone": (
        along_center("Q", [1, 0, 0]),
        vector_directions(TOGETHER * [0, 1, 0]),
        TOGETHER * [0, 1, 0],
        outside_soc,
    ),
    "exponential": (
        along_center("EXP", EXP_CENTER),
        vector_directions([EXP_CENTER] * 40),
        np.ones((40, 1)) * EXP_CENTER,
        outside_exp,
    ),
}


def errors(distribution, count):
    random = np.random.default_rng(1)
    return (
        random.standard_normal((SAMPLES, count))
        if distribution == "normal"
        else random.choice([-1.0, 1.0], (SAMPLES, count))
    )


def significantly_above(violations, bound):
    return binom.sf(violations - 1, SAMPLES, bound) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("distribution", "settings"),
    [
        ("normal", {}),
        ("normal", {"refine": 3}),
        ("normal", {"norm": "l1"}),
        ("bounded", {}),
        ("bounded", {"norm": "ball-box"}),
        ("bounded", {"norm": "budget"}),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", HARD)
def test_the_best_bound_holds_and_is_not_idle(put, name, distribution, settings):
    text, directions, moves, outside = HARD[name]
    path, spec = put("p.cbf", text), sidecar(item(directions=directions), distribution=distribution, epsilon=EPSILON)
    draws, report = errors(distribution, len(moves)) @ moves, rcli.solve(path, spec, **settings)
    (row,) = report["constraints"]
    violations = outside(report["objective"], draws).sum()
    assert row["bound_at_solution"] <= row["bound"] <= EPSILON
    assert not significantly_above(violations, row["bound_at_solution"])
    key = "gamma" if row["gamma"] else "omega"
    cut = rcli.solve(path, spec, **settings, **{key: row[key] * 0.4})
    assert significantly_above(outside(cut["objective"], draws).sum(), EPSILON)


@pytest.mark.parametrize("name", ["linear", "head and tail together", "tail alone"])
def test_the_papers_bound(put, name):
    text, directions, moves, outside = HARD[name]
    draws = errors("normal", len(moves)) @ moves
    t = rcli.solve(put("p.cbf", text), sidecar(item(directions=directions), bound="paper", epsilon=EPSILON))[
        "objective"
    ]
    assert not significantly_above(outside(t, draws).sum(), EPSILON)
    assert significantly_above(outside(0.35 * t, draws).sum(), EPSILON)


def test_chi_square_is_tight_for_one_direction(put):
    spec = sidecar(item(directions=diagonal_directions([[1, -1, 0, 0]])), epsilon=EPSILON)
    report, draws = rcli.solve(put("p.cbf", shifted_identity(4)), spec), np.abs(errors("normal", 1))
    assert report["constraints"][0]["bound_source"] == "chi-square"
    assert not significantly_above((draws > report["objective"]).sum(), EPSILON)
    assert significantly_above((draws > 0.9 * report["objective"]).sum(), EPSILON)


ORDER, COPIES = 4, 12
SCALE = np.array([1, 10, 100, 1000.0])


def badly_scaled(put, coupled):
    """Minimise t over t·diag(SCALE) ⪰ 0. Each uncertain position has COPIES errors, on variables fixed at 1."""
    positions = [(i, j) for i in range(ORDER) for j in range(i + 1) if coupled or i == j]
    n, each = 1 + COPIES, range(COPIES)
    text = cbf(
        VAR=f"{n} 1|F {n}",
        PSDCON=f"1|{ORDER}",
        CON=f"{COPIES} 1|L= {COPIES}",
        OBJACOORD="1|0 1",
        ACOORD=f"{COPIES}|" + "|".join(f"{c} {1 + c} 1" for c in each),
        BCOORD=f"{COPIES}|" + "|".join(f"{c} -1" for c in each),
        HCOORD=f"{ORDER}|" + "|".join(f"0 0 {k} {k} {scale}" for k, scale in enumerate(SCALE)),
    )
    entries, moves = [], np.zeros((len(positions) * COPIES, ORDER, ORDER))
    for number, ((i, j), c) in enumerate((position, c) for position in positions for c in each):
        moves[number, i, j] = moves[number, j, i] = delta = 0.01 * (SCALE[i] * SCALE[j]) ** 0.5
        entries.append({"variable": f"x{1 + c}", "at": [i, j], "delta": float(delta)})
    return put("p.cbf", text), entries, moves


def lowest_eigenvalue_on_ball(x, moves, omega):
    """Relative to diag(x). For a unit vector v the worst u is known, so this searches over many v."""
    v = np.random.default_rng(2).standard_normal((20_000, ORDER)) ** 3
    v /= np.linalg.norm(v, axis=1, keepdims=True) * np.sqrt(x)
    return 1 - omega * np.linalg.norm(np.einsum("si,jik,sk->sj", v, moves, v, optimize=True), axis=1).max()


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["normal", "bounded"])
@pytest.mark.parametrize("coupled", [False, True], ids=["diagonal", "full"])
@pytest.mark.parametrize("settings", [{"method": "scaled"}, {"refine": 10}], ids=str)
def test_scaled_and_refined_keep_the_guarantee(put, settings, coupled, distribution):
    path, entries, moves = badly_scaled(put, coupled)
    spec = sidecar(item("psd0", entries=entries), epsilon=EPSILON, distribution=distribution)
    draws = np.tensordot(errors(distribution, len(moves)), moves, 1)

    def tested(**size):
        report = rcli.solve(path, spec, **settings, **size)
        x = report["objective"] * SCALE
        return report, x, (np.linalg.eigvalsh(np.diag(x) + draws)[:, 0] < 0).sum()

    report, x, violations = tested()
    omega = report["constraints"][0]["omega"]
    assert not significantly_above(violations, report["constraints"][0]["bound_at_solution"])
    assert lowest_eigenvalue_on_ball(x, moves, omega) >= -1e-6
    assert report["objective"] < 0.1 * rcli.solve(path, spec)["objective"]
    checked = rcli.verify(path, spec, solution=report, samples=100)
    assert checked["safe"]
    assert checked["constraints"][0]["guaranteed_margin"] >= -1e-5

    cut, x, violations = tested(omega=0.3 * omega)
    assert significantly_above(violations, EPSILON)
    assert lowest_eigenvalue_on_ball(x, moves, omega) < -0.1
    assert rcli.verify(path, spec, solution=cut, samples=100)["constraints"][0]["worst_case_margin"] < -1e-3

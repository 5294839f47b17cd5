"""`limits` and `norm: scenarios` against literal CVXPY models, and against the vertices of their sets."""

from itertools import combinations, product

import cvxpy as cp
import numpy as np
import pytest
from reference import CENTERS, NORMS, TRIANGLE, Instance, dual_norm, in_set, inside, is_inside, solved
from scipy.linalg import sqrtm
from support import cbf, item, mps, optimum, refusal, sidecar

import rcli

# Each row is coefficients·(x, y, w) − constant, which must lie between its ends. x ≥ 0, y ≤ 0 and w is free.
ROWS = {"cap": [2, -3, 1, 12], "need": [-1, 1, 2, -9], "band": [1, 2, -1.5, -2]}
ENDS = {"cap": [1], "need": [-1], "band": [1, -1]}
WIDTH = 5
COSTS = {"up": [-3, 1, 0.5], "down": [-1, 2, -0.5]}  # between them, each end of each row binds
LABELS = [f"{row}{part}" for row in ROWS for part in (":x", ":y", ":w", "")]
DELTA = 0.1 * np.abs(list(ROWS.values())).ravel()
EVERYTHING = item(relative=0.1)


def linear(cost):
    columns = [
        f" {name} {row} {numbers[j]}"
        for j, name in enumerate("xyw")
        for row, numbers in ({"cost": cost} | ROWS).items()
    ]
    rest = f"RANGES\n rng band {WIDTH}\nBOUNDS\n UP b x 9\n MI b y\n UP b y 0\n LO b w -9\n UP b w 9"
    rhs = "\n".join(f" rhs {row} {numbers[3]}" for row, numbers in ROWS.items())
    return mps(" L cap\n G need\n G band", "\n".join(columns), rhs, rest)


def ends(x):
    """For each end of each row: its name, its slack, and how much slack a unit of each error takes."""
    lifted = cp.hstack([x, -np.ones(1)]) if isinstance(x, cp.Variable) else np.append(x, -1)
    for k, (name, numbers) in enumerate(ROWS.items()):
        for sign in ENDS[name]:
            room = WIDTH * (name == "band" and sign == 1)
            yield name, room - sign * (np.array(numbers) @ lifted), sign * np.eye(12)[:, 4 * k : 4 * k + 4] @ lifted


def linear_optimum(cost, demands):
    x = cp.Variable(3)
    constraints = [x[0] >= 0, x[0] <= 9, x[1] <= 0, cp.abs(x[2]) <= 9]
    return solved(cp.Minimize(np.array(cost) @ x), constraints + [c for _, *end in ends(x) for c in demands(*end)])


def weights(**given):
    return np.array([given.get(label.replace(":", "_"), 0) for label in LABELS])


def each(prefix):
    return np.eye(12)[[label.startswith(prefix) for label in LABELS]]


# As a sidecar writes them, and as P·errors ≤ q.
LIMITS = {
    "each": ([{"each": "*", "at_least": -0.1, "at_most": 0.25}], [*np.eye(12), *-np.eye(12)], [0.25] * 12 + [0.1] * 12),
    "one-sided": (
        [{"each": "cap*", "at_most": 0}, {"each": "band*", "at_least": 0}],
        [*each("cap"), *-each("band")],
        [0] * 8,
    ),
    "sum": (
        [{"sum": "cap*", "at_least": -0.3, "at_most": 0.1}, {"sum": "band:*", "at_least": -0.05, "at_most": 0}],
        [each("cap").sum(0), -each("cap").sum(0), each("band:").sum(0), -each("band:").sum(0)],
        [0.1, 0.3, 0, 0.05],
    ),
    "weighted": (
        [{"sum": {"cap:x": 2, "cap": -0.5}, "at_most": 0.1}, {"sum": {"band:x": -3, "band:y": 1}, "at_least": -0.1}],
        [weights(cap_x=2, cap=-0.5), -weights(band_x=-3, band_y=1)],
        [0.1, 0.1],
    ),
    "tied": (
        [
            {"sum": ["cap", "band:x"], "at_least": -0.1, "at_most": 0},
            {"sum": {"band:x": 1, "need:w": -2}, "at_least": 0, "at_most": 0},
            {"each": "need:w", "at_least": -0.01, "at_most": 0.02},
        ],
        [
            sign * row
            for row in (weights(cap=1, band_x=1), weights(band_x=1, need_w=-2), weights(need_w=1))
            for sign in (1, -1)
        ],
        [0, 0.1, 0, 0, 0.02, 0.01],
    ),
}


def by_duality(spread, P, q, norm):
    def demands(slack, loss):
        multiplier, t = cp.Variable(len(q), nonneg=True), cp.Variable(12)
        margin, more = dual_norm(t, norm)
        return [*more, cp.abs(spread.T @ (loss - P.T @ multiplier)) <= t, q @ multiplier + margin <= slack]

    return demands


def worst_margins(x, spread, P, q, norm):
    """By maximising each loss over the set itself."""
    names, slacks, losses = map(np.array, zip(*ends(x), strict=True))
    z = cp.Variable((len(names), 12))
    inside_sets = [c for k in range(len(names)) for c in in_set(z[k], norm)]
    solved(cp.Maximize(cp.sum(cp.multiply(losses @ spread, z))), [*inside_sets, P @ spread @ z.T <= q[:, None]])
    margins = slacks - (losses @ spread * z.value).sum(axis=1)
    return {name: margins[names == name].min() for name in ROWS}


def point(report):
    return np.array(list(report["solution"].values()))


def check_verdicts(path, spec, report, margins=None):
    """The robust solution is proven, and one a little nearer to the nominal optimum is unsafe."""
    verdict = rcli.verify(path, spec, solution=report, samples=1)
    assert verdict["proven"]
    x = 0.9 * point(report) + 0.1 * point(rcli.solve(path))
    spoiled = rcli.verify(path, spec, solution=dict(zip(report["solution"], x.tolist(), strict=True)), samples=1)
    assert not spoiled["safe"] and not spoiled["proven"]
    for found, at in [(verdict, point(report)), (spoiled, x)] if margins else []:
        assert {c["name"]: c["worst_case_margin"] for c in found["constraints"]} == pytest.approx(margins(at), abs=1e-5)
        assert all(c["exact"] for c in found["constraints"])


def check_written(path, spec, expected, suffixes):
    for suffix in suffixes:
        rcli.robustify(path, spec).write(out := path.with_name(f"out.{suffix}"))
        assert optimum(out) == pytest.approx(expected, abs=1e-5)


# Each shape meets three sets, and each set two shapes or more.
PAIRS = [(shape, name) for (i, shape), (j, name) in product(enumerate(LIMITS), enumerate(NORMS)) if (i + j) % 2]


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "name"), PAIRS)
def test_limits_on_linear_rows_are_exact(put, shape, name):
    given, P, q = LIMITS[shape][0], *map(np.array, LIMITS[shape][1:])
    cost = list(COSTS.values())[PAIRS.index((shape, name)) % 2]
    path, spec = put("p.mps", linear(cost)), sidecar(EVERYTHING, limits=given, **NORMS[name])
    report = rcli.solve(path, spec)
    expected = linear_optimum(cost, by_duality(np.diag(DELTA), P, q, NORMS[name]))
    assert report["objective"] == pytest.approx(expected, abs=1e-5)
    assert expected < optimum(path, sidecar(EVERYTHING, **NORMS[name])) - 1e-4
    check_verdicts(path, spec, report, lambda x: worst_margins(x, np.diag(DELTA), P, q, NORMS[name]))


def vertices(P, q):
    for chosen in map(list, combinations(range(len(q)), P.shape[1])):
        if (
            abs(np.linalg.det(P[chosen])) > 1e-9
            and (P @ (z := np.linalg.solve(P[chosen], q[chosen])) <= q + 1e-9).all()
        ):
            yield z


@pytest.mark.slow
@pytest.mark.parametrize("cost", COSTS.values())
@pytest.mark.parametrize(("name", "box", "total"), [("linf", 0.8, 9), ("l1", 9, 2.2), ("budget", 1.1, 1.1 * 2.4)])
def test_limits_protect_against_the_vertices_and_no_more(put, name, box, total, cost):
    """Three errors of the ranged row, whose two ends have different worst cases."""
    used, delta = [8, 9, 11], np.array([0.2, 0.3, 0.5])
    entries = [{"variable": "x", "delta": 0.2}, {"variable": "y", "delta": 0.3}, {"delta": 0.5}]
    given = [{"each": "band:x", "at_least": 0}, {"sum": {"band:y": 1, "band": 0.5}, "at_least": -0.2, "at_most": 0.1}]
    cuts = np.array([[-1, 0, 0], [0, 1, 0.5], [0, -1, -0.5]]) * delta
    P = np.vstack([np.eye(3), -np.eye(3), list(product((1, -1), repeat=3)), cuts])
    corners = np.array(list(vertices(P, np.array([box] * 6 + [total] * 8 + [0, 0.1, 0.2])))) * delta
    expected = linear_optimum(cost, lambda slack, loss: [corners @ loss[used] <= slack])
    path, spec = put("p.mps", linear(cost)), sidecar(item("band", entries=entries), limits=given, **NORMS[name])
    assert optimum(path, spec) == pytest.approx(expected, abs=1e-5)
    check_written(path, spec, expected, ["mps", "cbf"])


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "name"), list(zip(LIMITS, ["l2", "linf", "budget", "l1", "ball-box"], strict=True)))
def test_limits_cut_the_errors_of_a_covariance_in_their_own_units(put, shape, name):
    given, P, q = LIMITS[shape][0], *map(np.array, LIMITS[shape][1:])
    correlation = np.corrcoef(np.random.default_rng(1).standard_normal((12, 20)))
    spread, table = (
        DELTA[:, None] * sqrtm(correlation),
        {"data": correlation * DELTA * DELTA[:, None], "labels": LABELS},
    )
    path, spec = put("p.mps", linear(COSTS["up"])), sidecar(item(covariance=table), limits=given, **NORMS[name])
    report = rcli.solve(path, spec)
    expected = linear_optimum(COSTS["up"], by_duality(spread, P, q, NORMS[name]))
    assert report["objective"] == pytest.approx(expected, abs=1e-5)
    check_verdicts(path, spec, report, lambda x: worst_margins(x, spread, P, q, NORMS[name]))
    check_written(path, spec, expected, ["mps"])


@pytest.mark.parametrize("sense", ["MIN", "MAX"])
def test_limits_on_the_objective(put, sense):
    """Each price may move by 1, but the two by 0.5 in all, so the best plan is spread evenly."""
    sign = 1 if sense == "MIN" else -1
    columns, head = " x cost 3 all 1\n y cost 3 all 1", f"OBJSENSE\n {sense}"
    path = put("p.mps", mps(" E all", columns, " rhs all 2", head=head))
    limit = {"sum": "objective:*", "at_most" if sign > 0 else "at_least": 0.5 * sign}
    spec = sidecar({"objective": True, "absolute": 1, "parts": ["coefficients"]}, limits=[limit], norm="linf", omega=1)
    report = rcli.solve(path, spec)
    assert (report["objective"], *point(report)) == pytest.approx((6 + 0.5 * sign, 1, 1), abs=1e-5)
    verdict = rcli.verify(path, spec, solution={"x": 2, "y": 0}, samples=1)
    assert verdict["guaranteed_objective"] == pytest.approx(6 + 2 * sign, abs=1e-5)


def test_no_probability_is_claimed_where_limits_reach(put):
    path, given = put("p.mps", linear(COSTS["up"])), [{"each": "cap", "at_most": 0}]
    report = rcli.solve(path, sidecar(EVERYTHING, limits=given, omega=2))
    assert {c["name"] for c in report["constraints"] if c["bound"] is None} == {"cap"}
    assert report["joint_bound"] is None
    assert "`omega` or `gamma`" in refusal(rcli.solve, path, sidecar(EVERYTHING, limits=given, epsilon=0.01))


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"each": "cap", "at_least": 1}, "rules out errors of zero"),
        ({"sum": "cap*", "at_most": -1}, "rules out errors of zero"),
        ({"each": "cap", "at_most": "5%"}, "own units"),
        ({"each": "cap"}, "`at_least`, `at_most` or both"),
        ({"each": "cap", "sum": "cap", "at_most": 1}, "`each` or `sum`"),
        ({"sum": ["cap*", "cap:x"], "at_most": 1}, "twice"),
        ({"each": "cap:z", "at_most": 1}, "cap:z"),
    ],
)
def test_a_faulty_limit_is_refused(put, limit, message):
    assert message in refusal(
        rcli.solve, put("p.mps", linear(COSTS["up"])), sidecar(EVERYTHING, limits=[limit], omega=1)
    )


def label_of(instance, member, column):
    at = {"L+": "", "PSD": "@{},{}".format(*(side[member % 6] for side in TRIANGLE))}.get(instance.kind, f"@{member}")
    return instance.name + (f":x{column}" if column < 4 else "") + at


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "method"), [*product(["Q", "PSD", "EXP"], ["paper"]), ("QR", "paper")])
def test_a_cone_under_limits_holds_at_each_vertex(put, kind, method):
    instance, cells = Instance.random(kind, 2), [(0, 4), (1, 2), (2, 3)]
    directions = np.zeros((3, *instance.data.shape))
    directions[(range(3), *zip(*cells, strict=True))] = 0.2
    labels = [label_of(instance, *cell) for cell in cells]
    given = [{"each": labels[0], "at_least": -0.02}, {"sum": labels[1:], "at_least": -0.1, "at_most": 0.05}]
    P = np.vstack([np.eye(3), -np.eye(3), [[-0.2, 0, 0], [0, 0.2, 0.2], [0, -0.2, -0.2]]])
    whole = sidecar(item(instance.name, entries=[d[0] for d in instance.spelled(directions)]), norm="linf", omega=1)
    path, spec = put("p.cbf", instance.text()), whole | {"limits": given, "method": method}
    report = rcli.solve(path, spec)
    for z in vertices(P, np.array([1] * 6 + [0.02, 0.05, 0.1])):
        members = (instance.data + np.tensordot(z, directions, 1)) @ np.append(point(report), 1)
        assert is_inside(kind, members + 1e-6 * np.array(CENTERS[kind]))
    assert report["objective"] < optimum(path, whole) - 1e-4
    assert rcli.verify(path, spec, solution=report, samples=1)["proven"]
    assert not rcli.verify(path, spec, nominal=True, samples=1)["safe"]
    check_written(path, spec, report["objective"], ["cbf"])


def test_a_limit_never_makes_a_tight_cone_dearer(put):
    path = put("p.mps", mps(rest="BOUNDS\n FR b y\nQCMATRIX cap\n x x 4\n y y 1"))
    whole = sidecar(item(relative=0.1), omega=1, method="tight")
    spec = whole | {"limits": [{"each": "*", "at_most": 0}]}
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(optimum(path, whole))
    assert "`limits` can't cut" in report["warnings"][0]
    assert rcli.verify(path, spec, solution=report)["proven"]


def scenarios(rows, labels, holds="values", **selection):
    return sidecar({"history": {"data": rows, "labels": labels, "holds": holds}, **selection}, norm="scenarios")


@pytest.mark.slow
@pytest.mark.parametrize(("cost", "holds"), [(COSTS["up"], "values"), (COSTS["down"], "errors")])
def test_scenarios_on_linear_rows(put, cost, holds):
    errors = DELTA * np.random.default_rng(3).standard_normal((7, 12))
    rows = errors + np.ravel(list(ROWS.values())) * (holds == "values")
    path, spec = put("p.mps", linear(cost)), scenarios(rows, LABELS, holds, constraints="*")
    report, expected = rcli.solve(path, spec), linear_optimum(cost, lambda slack, loss: [errors @ loss <= slack])
    assert report["objective"] == pytest.approx(expected, abs=1e-5)
    assert report["class"]["robust"] == "LP" and report["joint_bound"] is None

    def margins(x):
        return {row: min((slack - errors @ loss).min() for name, slack, loss in ends(x) if name == row) for row in ROWS}

    check_verdicts(path, spec, report, margins)
    check_written(path, spec, expected, ["mps", "lp", "cbf", "dat-s"])


def test_the_models_own_numbers_are_no_scenario(put):
    path, spec = put("p.mps", mps()), scenarios(np.array([[14.0], [16]]), ["cap"], constraints="cap")
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(-7)
    verdict = rcli.verify(path, spec, solution=report)
    assert verdict["proven"] and verdict["joint_violation_rate"] == 0


@pytest.mark.parametrize(("sense", "expected"), [("MIN", 5), ("MAX", 14 / 3)])
def test_scenarios_on_the_objective(put, sense, expected):
    path = put("p.mps", mps(" E all", " x cost 9 all 1\n y cost -9 all 1", " rhs all 2", head=f"OBJSENSE\n {sense}"))
    spec = scenarios(np.array([[1.0, 3], [3, 2], [2.5, 2.5]]), ["x", "y"], objective=True)
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(expected, abs=1e-5)
    assert rcli.verify(path, spec, solution=report)["guaranteed_objective"] == pytest.approx(expected, abs=1e-5)
    check_written(path, spec, expected, ["mps", "lp"])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["Q", "QR", "PSD", "EXP", "EXP*", "@0:POW"])
def test_scenarios_on_a_cone(put, kind):
    instance = Instance.random(kind, 4)
    noise = 0.08 * np.random.default_rng(5).standard_normal((5, *instance.data.shape))
    data = instance.data + noise - noise.mean(axis=0)  # so that the nominal optimum fails in some row
    x, lifted, constraints = instance.model()
    expected = solved(cp.Minimize(instance.c @ x), constraints + [c for d in data for c in inside(kind, d @ lifted)])
    labels = [label_of(instance, *cell) for cell in np.ndindex(instance.data.shape)]
    path, spec = put("p.cbf", instance.text()), scenarios(data.reshape(5, -1), labels, constraints=instance.name)
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(expected, abs=1e-5)
    check_verdicts(path, spec, report)
    check_written(path, spec, expected, ["cbf"])


def test_scenarios_on_a_row_of_a_matrix_variable(put):
    """Minimise the trace of X ⪰ 0 subject to ⟨F, X⟩ ≥ 1. A number off the diagonal of F counts twice."""
    trace, F = "2|0 0 0 1|0 1 1 1", "3|0 0 0 0 2|0 0 1 0 1|0 0 1 1 1"
    path = put("p.cbf", cbf(PSDVAR="1|2", CON="1 1|L+ 1", OBJFCOORD=trace, FCOORD=F, BCOORD="1|0 -1"))
    rows, X = np.array([[2.2, 0.5, 0.9], [1.2, 1.1, 1.3], [1.8, 0.7, 0.6]]), cp.Variable((2, 2), PSD=True)
    expected = solved(cp.Minimize(cp.trace(X)), [rows @ cp.hstack([X[0, 0], 2 * X[1, 0], X[1, 1]]) >= 1])
    spec = scenarios(rows, list(rcli.solve(path)["solution"]), constraints="row0")
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(expected, abs=1e-5)
    check_verdicts(path, spec, report)
    check_written(path, spec, expected, ["cbf", "dat-s"])


def test_scenarios_on_a_quadratic_row(put):
    """‖Ax‖² + 2x + 3y ≤ 12 with A = diag(2, 1); the factor, a coefficient and the constant all move."""
    path = put("p.mps", mps(rest="BOUNDS\n FR b y\nQCMATRIX cap\n x x 4\n y y 1"))
    rows = np.array([2, 0, 1, 3, 12]) + 0.3 * np.random.default_rng(6).standard_normal((5, 5))
    x, y = cp.Variable(nonneg=True), cp.Variable()
    demands = [(a * x + b * y) ** 2 + (c * y) ** 2 + 2 * x + d * y <= e for a, b, c, d, e in rows]
    expected = solved(cp.Minimize(-x - y), demands)
    spec = scenarios(rows, ["cap:x@0", "cap:y@0", "cap:y@1", "cap:y", "cap"], constraints="cap")
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(expected, abs=1e-5)
    check_verdicts(path, spec, report)
    check_written(path, spec, expected, ["mps", "lp", "cbf"])

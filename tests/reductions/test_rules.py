"""Affine rules against literal models: every slope that is allowed, and every constraint at every vertex of the set."""

from itertools import combinations, permutations

import cvxpy as cp
import numpy as np
import pytest
from inventories import DEMAND, DEMANDS, INF, LAGS, WAITING, Model, box, by_lag, inventory, table
from scipy.linalg import sqrtm
from support import cbf, item, optimum, refusal, sidecar

import rcli


def literal(model, labels, points=None, root=None, sees=by_lag, places=None, aim="worst-case", center=None):
    """The guaranteed and the expected objective. The errors are the rows of `points`, or root·u for ‖u‖₂ ≤ 1."""
    names, sign = list(model.variables), -1 if model.maximize else 1
    y, level = cp.Variable(len(names)), cp.Variable()
    allowed = np.array([[sees(name, label) for label in labels] for name in names], float)
    slopes = cp.multiply(allowed, cp.Variable(allowed.shape))
    rows = {"objective": ({name: cost for name, (cost, *_) in model.variables.items()}, -INF, INF)} | model.rows
    for name, (_, low, high) in model.variables.items():
        rows |= {f"lower:{name}": ({name: 1}, low, INF), f"upper:{name}": ({name: 1}, -INF, high)}
    A = np.array([[coefficients.get(name, 0) for name in names] for coefficients, *_ in rows.values()])
    low, high = np.array([ends for _, *ends in rows.values()]).T

    def own(label):
        """How far a unit of this error moves each row against its ends."""
        moves = (places or {}).get(label, {label: 1})
        by_coefficient = np.array([[moves.get(f"{row}:{name}", 0) for name in names] for row in rows])
        return by_coefficient @ y - np.array([moves.get(row, 0) for row in rows])

    value, slope, equal = A @ y, A @ slopes + cp.vstack([own(label) for label in labels]).T, low == high

    def worst(side, chosen):
        if root is not None:
            return side * value[chosen] + cp.norm(slope[chosen] @ root, axis=1)
        return side * (cp.outer(np.ones(len(points)), value[chosen]) + points @ slope[chosen].T)

    constraints, mean = [worst(sign, [0]) <= level], value[0] + (0 if center is None else slope[0] @ center)
    for side, end in ((1, high), (-1, -low)):
        chosen = np.flatnonzero(~equal & (end < INF))
        reached = worst(side, chosen)
        constraints.append(reached <= np.broadcast_to(end[chosen], reached.shape))
    if equal.any():
        constraints += [value[equal] == low[equal], slope[equal] == 0]
    constraints += [y[names.index(name)] == cp.Variable(integer=True) for name in model.integer]

    def least(objective, *more):
        problem = cp.Problem(cp.Minimize(objective), [*constraints, *more])
        problem.solve(**({"solver": "HIGHS", "mip_rel_gap": 0} if root is None else {"solver": "CLARABEL"}))
        assert problem.status == "optimal"
        return problem.value

    if aim == "expected":
        return None, sign * least(sign * mean)
    best = least(level)
    return sign * best, sign * least(sign * mean, level <= best + 1e-9 * abs(best)) if root is None else None


def budget(n, gamma):
    return np.unique(
        [signs * sizes for sizes in permutations(np.clip(gamma - np.arange(n), 0, 1)) for signs in box(n)], axis=0
    )


def cut_box(delta, rows, ends):
    n = len(rows[0])
    A, b = np.vstack([np.eye(n), -np.eye(n), rows]), np.append(np.full(2 * n, delta), ends)
    bases = (list(k) for k in combinations(range(len(A)), n) if abs(np.linalg.det(A[list(k)])) > 1e-9)
    return np.array([x for k in bases if (A @ (x := np.linalg.solve(A[k], b[k])) <= b + 1e-9).all()])


@pytest.fixture
def agree(put):
    def agree(model, spec, labels, points=None, **keys):
        path, spec = put("plan.mps", model.mps()), {"adjustable": WAITING} | spec
        aim = spec.get("aim", "worst-case")
        report, (guaranteed, expected) = rcli.solve(path, spec), literal(model, labels, points, aim=aim, **keys)
        assert report["status"] == "optimal"
        assert report["objective"] == pytest.approx(expected if aim == "expected" else guaranteed, rel=2e-6)
        if expected is not None:
            assert report["expected_objective"] == pytest.approx(expected, rel=2e-6)
        assert rcli.verify(path, spec, solution=report, samples=1)["proven"]
        return report

    return agree


SETS = {
    "linf": ({"norm": "linf"}, 8 * box(3)),
    "l1": ({"norm": "l1", "omega": 1.25}, 10 * budget(3, 1)),
    "budget": ({"norm": "budget", "gamma": 1.5}, 8 * budget(3, 1.5)),
    "limits": (
        {"norm": "linf", "limits": [{"sum": "balance_*", "at_most": 6}, {"each": "balance_1", "at_least": -2}]},
        cut_box(8, [[1, 1, 1], [-1, 0, 0]], [6, 2]),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("maximize", "aim"), [(False, "worst-case"), (True, "worst-case"), (True, "expected")])
@pytest.mark.parametrize("name", SETS)
def test_polyhedral_sets(agree, name, maximize, aim):
    settings, points = SETS[name]
    agree(inventory(len(name), maximize=maximize), sidecar(DEMAND, aim=aim, **settings), DEMANDS, points)


@pytest.mark.parametrize("maximize", [False, True])
def test_a_ball(agree, maximize):
    agree(inventory(1, maximize=maximize), sidecar(DEMAND, omega=1.2), DEMANDS, root=9.6 * np.eye(3))


def test_integers_that_are_decided_now(agree):
    report = agree(inventory(integer=("size",)), sidecar(DEMAND, norm="linf"), DEMANDS, 8 * box(3))
    assert report["solution"]["size"] == pytest.approx(round(report["solution"]["size"]))


def test_the_static_plan_has_no_slopes(agree):
    model = inventory(3)
    model.rows |= {name: (*model.rows[name][:2], INF) for name in DEMANDS}
    report = agree(model, sidecar(DEMAND, norm="budget", gamma=1), DEMANDS, 8 * budget(3, 1))
    static, _ = literal(model, DEMANDS, 8 * budget(3, 1), sees=lambda *_: False)
    assert report["objective"] < report["static_objective"] == pytest.approx(static)


@pytest.mark.parametrize("aim", ["worst-case", "expected"])
def test_scenarios(agree, put, aim):
    rows = np.random.default_rng(4).uniform(-8, 8, (9, 3))
    history = {"file": str(put("h.csv", table(DEMANDS, rows))), "holds": "errors"}
    spec = sidecar(item("balance_{stage}", history=history), norm="scenarios", aim=aim)
    agree(inventory(), spec, DEMANDS, rows, center=rows.mean(axis=0))


@pytest.mark.slow
@pytest.mark.parametrize("norm", ["linf", "l2"])
@pytest.mark.parametrize("source", ["covariance", "history"])
def test_correlated_errors(agree, put, source, norm):
    rows = np.random.default_rng(5).normal(size=(40, 3)) @ [[4, 2, 1], [0, 3, -2], [0, 0, 2]]
    rows -= rows.mean(axis=0)
    root = rows.std(axis=0, ddof=1)[:, None] * sqrtm(np.corrcoef(rows.T))
    data = {"file": str(put("h.csv", table(DEMANDS, rows))), "holds": "errors"}
    if source == "covariance":
        data = str(put("c.csv", table(DEMANDS, np.cov(rows.T), index=True)))
    spec = sidecar(item("balance_{stage}", **{source: data}), norm=norm, omega=1, distribution="normal")
    agree(inventory(), spec, DEMANDS, **({"root": root} if norm == "l2" else {"points": box(3) @ root.T}))


@pytest.mark.slow
@pytest.mark.parametrize("norm", ["linf", "budget"])
def test_parameters(agree, norm):
    model = inventory(2)
    cold = [
        {"constraint": "balance_2", "factor": 2},
        {"constraint": "balance_3"},
        {"upper_bound": "make_3", "factor": -3},
    ]
    rent = [{"objective": True, "variable": "size"}, {"constraint": "hours_2", "variable": "size", "factor": 1.5}]
    parameters = {"cold_1": {"value": 20, "stage": 1, "places": cold}, "rent_2": {"stage": 2, "places": rent}}
    places = {
        "cold_1": {"balance_2": 2, "balance_3": model.rows["balance_3"][1] / 20, "upper:make_3": -3},
        "rent_2": {"objective:size": 2.5, "hours_2:size": 1.5},
    }
    settings, points = ({}, box(2)) if norm == "linf" else ({"gamma": 1.5}, budget(2, 1.5))
    spec = sidecar({"parameters": "*", "relative": 0.2}, parameters=parameters, norm=norm, **settings)
    agree(model, spec, list(places), points * [4, 0.2], places=places)


@pytest.mark.parametrize("seed", range(2))
def test_uncertain_bounds_and_a_range_that_shifts(agree, seed):
    items = [
        {"upper_bounds": "make_2", "absolute": 15, "stage": 1},
        {"lower_bounds": "stock_3", "absolute": 1.5, "stage": 2},
        item("ramp", absolute=7, parts=["constant"], stage=2),
        item("balance_1", absolute=8, parts=["constant"], stage=1),
    ]
    stage = {"upper:make_2": "1", "lower:stock_3": "2", "ramp": "2", "balance_1": "1"}
    spec, points = sidecar(*items, norm="budget", gamma=2), budget(4, 2) * [15, 1.5, 7, 8]
    agree(inventory(seed), spec, list(stage), points, sees=lambda name, label: by_lag(name, stage[label]))


@pytest.mark.slow
@pytest.mark.parametrize("aim", ["worst-case", "expected"])
@pytest.mark.parametrize("name", ["linf", "budget", "limits"])
def test_separate_parts_lose_nothing_by_the_slopes_that_are_left_out(agree, name, aim):
    labels = ["balanceA_1", "balanceA_2", "balanceB_1", "balanceB_2"]
    settings, points = {
        "linf": ({"norm": "linf"}, 8 * box(4)),
        "budget": ({"norm": "budget", "gamma": 1.5}, 8 * budget(4, 1.5)),
        "limits": (
            {"norm": "linf", "limits": [{"sum": {"balanceA_1": 1, "balanceB_2": 1}, "at_most": 1, "at_least": -1}]},
            cut_box(8, [[1, 0, 0, 1], [-1, 0, 0, -1]], [1, 1]),
        ),
    }[name]
    items = [item(label, absolute=8, parts=["constant"], stage=int(label[-1])) for label in labels]
    waiting = [{"variables": f"{kind}?_{{stage}}", "lag": lag} for kind, lag in LAGS.items()]
    report = agree(inventory(6, "AB"), sidecar(*items, adjustable=waiting, aim=aim, **settings), labels, points)
    if name == "linf":
        assert all(("A" in name) == ("A" in label) for name, rule in report["rules"].items() for label in rule)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"memory": 1}, {"observes": "balance_1"}, {"lag": 2}, {"lag": 0}], ids=str)
def test_less_or_more_sight(agree, keys):
    def sees(name, label):
        if not name.startswith("make"):
            return by_lag(name, label)
        age = int(name[-1]) - keys.get("lag", 1) - int(label[-1])
        return 0 <= age < keys.get("memory", INF) and keys.get("observes", label) == label

    waiting = [*WAITING, {"variables": "make_{stage}", "lag": 1} | keys]
    agree(inventory(7), sidecar(DEMAND, norm="linf", adjustable=waiting), DEMANDS, 8 * box(3), sees=sees)


# Minimise x + y subject to 2y − x ≥ 10 and 3y − x ≤ 15. The rule must keep both as the 10 and the 15 move as one.
FORMATS = {
    "p.lp": ("Minimize\n c: x + y\nSubject To\n a: 2 y - x >= 10\n b: 2 y - x <= 10\nEnd\n", "a", "b", "y", 1),
    "p.mps": (
        Model(
            {"x": (1, 0, 99), "y": (1, 0, 99)}, {"a": ({"x": -1, "y": 2}, 10, INF), "b": ({"x": -1, "y": 2}, -INF, 10)}
        ).mps(),
        *("a", "b", "y", 1),
    ),
    "p.cbf": (
        cbf(
            VAR="2 1|L+ 2",
            CON="2 2|L+ 1|L- 1",
            OBJACOORD="2|0 1|1 1",
            ACOORD="4|0 0 -1|0 1 2|1 0 -1|1 1 2",
            BCOORD="2|0 -10|1 -10",
        ),
        *("row0", "row1", "x1", -1),
    ),
    "p.dat-s": (
        "2\n1\n-3\n1 1\n0 1 1 1 10\n0 1 2 2 -10\n1 1 1 1 -1\n1 1 2 2 1\n1 1 3 3 1\n2 1 1 1 2\n2 1 2 2 -2\n",
        *("block1.1", "block1.2", "x2", 1),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_slopes_are_for_the_number_as_the_file_writes_it(put, name):
    text, first, second, y, sign = FORMATS[name]
    path, waiting = put(name, text), [{"variables": y}]
    places = [{"constraint": first, "factor": 1}, {"constraint": second, "factor": -1 if "dat" in name else 1}]
    spec = sidecar({"parameters": "d", "absolute": 4}, parameters={"d": {"places": places}}, norm="linf")
    report = rcli.solve(path, spec | {"adjustable": waiting})
    assert (report["objective"], report["expected_objective"]) == pytest.approx((7, 5))
    assert report["rules"] == {y: {"d": pytest.approx(sign / 2)}}

    # With only the first row uncertain, and only downwards, a rule may follow it but no faster.
    side = {"each": first, "at_most" if sign > 0 else "at_least": 0}
    spec = sidecar(item(first, absolute=4, parts=["constant"]), norm="linf", limits=[side], adjustable=waiting)
    plan = {"solution": report["solution"], "rules": {y: {first: sign / 2}}}
    decided = rcli.decide(path, spec, solution=report | plan, observed={first: sign * 7})
    assert (decided["decisions"][y], decided["warnings"]) == (pytest.approx(3.5), [])
    assert rcli.verify(path, spec, solution=report | plan, samples=1)["proven"]
    assert not rcli.verify(path, spec, solution=report | {"rules": {y: {first: sign * 0.6}}}, samples=1)["safe"]


CURVED = {
    "row": ("x", " ball: [ y ^ 2 + w ^ 2 ] - x <= 0"),
    "cone": ("x", " ball: [ y ^ 2 + w ^ 2 - x ^ 2 ] <= 0"),
    "objective": ("x + [ 2 y ^ 2 + 2 w ^ 2 ] / 2", " ball: x >= 0"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("norm", "method"), [("linf", "paper"), ("l2", "tight")])
@pytest.mark.parametrize("kind", CURVED)
def test_cones_and_quadratics_hold_on_the_whole_set(put, kind, norm, method):
    cost, row = CURVED[kind]
    text = f"Minimize\n c: {cost}\nSubject To\n a: y + 2 w = 5\n b: y >= 1\n{row}\nBounds\n y free\n w free\nEnd\n"
    spec = sidecar(item(["a", "b"], absolute=0.8, parts=["constant"]), adjustable=[{"variables": ["y", "w"]}])
    report = rcli.solve(put("p.lp", text), spec, norm=norm, omega=1, method=method)
    angle = np.linspace(0, 2 * np.pi, 721)
    a, b = 0.8 * (box(2).T if norm == "linf" else np.array([np.cos(angle), np.sin(angle)]))
    rules, x = report["rules"], report["solution"]["x"]
    y, w = (report["solution"][v] + rules[v].get("a", 0) * a + rules[v].get("b", 0) * b for v in "yw")
    assert y + 2 * w == pytest.approx(5 + a, abs=1e-6)
    assert (y >= 1 + b - 1e-6).all()
    assert (y**2 + w**2).max() <= {"row": x, "cone": x**2, "objective": report["objective"] - x}[kind] + 1e-5


@pytest.mark.slow
def test_the_published_inventory(put):
    """Ben-Tal, Goryashko, Guslitzer and Nemirovski (2004), section 5, with demands within 20 %."""
    model = Model()
    for t in range(24):
        season = 1 + 0.5 * np.sin(np.pi * t / 12)
        made = {f"make_{i}_{t}": (cost * season, 0, 567) for i, cost in enumerate((1, 1.5, 2))}
        model.variables |= made | {f"stock_{t}": (0, 500, 2000)}
        flow = dict.fromkeys(made, 1) | {f"stock_{t - 1}" if t else "opening": 1, f"stock_{t}": -1}
        model.rows[f"balance_{t}"] = (flow, 1000 * season, 1000 * season)
    model.variables["opening"] = (0, 500, 500)
    model.rows |= {f"total_{i}": ({f"make_{i}_{t}": 1 for t in range(24)}, -INF, 13600) for i in range(3)}
    waiting = [{"variables": "make_*_{stage}", "lag": 1}, {"variables": "stock_{stage}"}]
    spec = sidecar(item("balance_{stage}", relative="20%", parts=["constant"]), norm="linf", adjustable=waiting)
    path = put("inventory.mps", model.mps())
    report = rcli.solve(path, spec)
    assert (report["objective"], report["expected_objective"]) == pytest.approx((44272.83, 35076.74), abs=0.01)
    assert report["static_status"] == "infeasible"
    assert rcli.robustify(path, spec).problem.n <= 2719
    assert rcli.verify(path, spec, solution=report, samples=1)["proven"]


SMALL = "Minimize\n c: x + y\nSubject To\n a: x + y = 10\n{}\nEnd\n"
CONSTANT = item("a", absolute=1, parts=["constant"])


@pytest.mark.parametrize(
    ("rest", "uncertain", "keys", "message"),
    [
        ("General\n y", CONSTANT, {}, "'y' is integer"),
        ("Bounds\n 1 <= y <= 20\nSemi-continuous\n y", CONSTANT, {}, "'y' is semi-continuous"),
        ("SOS\n s: S1:: x:1 y:2", CONSTANT, {}, "'y' is in an ordered set"),
        ("", item("a", relative=0.1), {}, "'y' is adjustable, and its coefficient in 'a' is uncertain"),
        ("", {"objective": True, "relative": 0.1}, {}, "its coefficient in 'objective' is uncertain"),
        ("", CONSTANT, {"lag": 1}, "'y' has no stage"),
        ("", CONSTANT, {"memory": 1}, "'y' has no stage"),
        (" q: [ y ^ 2 ] = 4", CONSTANT, {}, "'q' is a quadratic equality"),
        ("", CONSTANT | {"stage": 2}, {"stage": 1}, "The equality 'a' can't absorb the error 'a'"),
        ("", CONSTANT, {"stage": 1}, "which has no stage"),
        (" b: y - z = 0", CONSTANT, {}, "can't absorb the error 'a'. 'x' would have to see that error"),
        ("Bounds\n y = 3", CONSTANT, {}, "The equality 'a' can't absorb"),
    ],
)
def test_refusals(put, rest, uncertain, keys, message):
    spec = sidecar(uncertain, norm="linf", adjustable=[{"variables": "y"} | keys])
    assert message in refusal(rcli.robustify, put("p.lp", SMALL.format(rest)), spec)


def test_too_many_slopes_are_refused(put, monkeypatch):
    monkeypatch.setenv("RCLI_MAX_SLOPES", "11")
    spec = sidecar(DEMAND, norm="linf", adjustable=WAITING)
    assert "12 slopes, past the limit of 11" in refusal(rcli.robustify, put("p.mps", inventory().mps()), spec)


def test_an_equality_is_kept_even_where_its_set_is_a_point(put):
    path = put("m.lp", "Minimize\n make + 0.1 left\nSubject To\n balance: make - left = 100\nEnd\n")
    spec = sidecar(item("balance", absolute=10, parts="constant"), omega=0, adjustable=[{"variables": "left"}])
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(100)
    assert report["rules"]["left"] == pytest.approx({"balance": -1})


def test_a_fixed_plan_can_meet_an_equality_whose_coefficient_moves_with_its_constant(put):
    path = put("m.lp", "Minimize\n 3 x + y\nSubject To\n e: x + y = 1\nEnd\n")
    together = [[{"variable": "x", "delta": 0.1}, {"delta": 0.1}]]
    report = rcli.solve(path, sidecar(item("e", directions=together), norm="linf", adjustable=[{"variables": "y"}]))
    assert report["static_objective"] == pytest.approx(3)


def test_an_objective_whose_adjustable_variables_see_nothing_stays_the_objective(put):
    path = put("m.lp", "Minimize\n x + 2 y\nSubject To\n need: x + y >= 10\nEnd\n")
    errors = item("need", absolute=1, parts="constant", stage=2)
    assert optimum(path, sidecar(errors, norm="linf", adjustable=[{"variables": "y", "stage": 1}])) == pytest.approx(11)

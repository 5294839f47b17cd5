"""Two stages over a polytope, against a model with one copy of the recourse at every vertex."""

import subprocess
import sys
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from support import ROOT, item, refusal

from rcli.api.inputs import as_resolved
from rcli.recourse.model import RecourseModel
from rcli.recourse.over_set import search, vertices
from rcli.recourse.over_set.generation import Generation
from rcli.recourse.over_set.refusals import refuse_unsupported
from rcli.recourse.over_set.solve import solve_over_set
from rcli.recourse.over_set.worst_case import worst_case
from rcli.runtime import progress
from rcli.solvers.engine import Answer, Engine

PLANNED = 3
WAITING = 6
ROWS = 5
ERRORS = 3
SETS = [
    ({"norm": "linf", "omega": 0.8}, 0.8, np.inf),
    ({"norm": "l1", "omega": 1.5}, 1.5, 1.5),
    ({"norm": "budget", "gamma": 2}, 1, 2),
    ({"norm": "budget", "gamma": 1.4, "omega": 1.25}, 1.25, 1.75),
    ({"norm": "budget", "gamma": 0.5}, 1, 0.5),
]
LIMITS = [
    ([], np.zeros((0, ERRORS)), []),
    ([{"each": "p0", "at_least": 0}], [[-1, 0, 0]], [0]),
    ([{"sum": "p*", "at_least": -0.3, "at_most": 0.4}], [[1, 1, 1], [-1, -1, -1]], [0.4, 0.3]),
    ([{"sum": "p*", "at_least": 0, "at_most": 0}], [[1, 1, 1], [-1, -1, -1]], [0, 0]),
]


def recourse_of(folder, text, sidecar, suffix="lp"):
    path = folder / f"m.{suffix}"
    path.write_text(text)
    spec = {"recourse": "free", "adjustable": [{"variables": "y*"}]} | sidecar
    return RecourseModel.of(as_resolved(path, spec, None, {}).model)


class Case:
    """low ≤ A·v ≤ high. Each table of numbers has a layer for the nominal values, and one for each error."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        n = PLANNED + WAITING
        self.settings, box, radius = SETS[seed % len(SETS)]
        self.limits, P, q = LIMITS[seed % len(LIMITS)]
        self.sense = rng.choice([1, -1])
        self.integer = np.arange(n) < seed % 3
        self.spread = np.eye(ERRORS)
        if seed % 7 == 3:
            self.spread += 0.4 - 0.4 * np.eye(ERRORS)
            self.spread = np.linalg.cholesky(self.spread)
        self.box_and_radius = box, radius
        self.P = np.array(P, float)
        self.q = np.array(q, float)

        def moves(*shape, share):
            return rng.normal(size=(ERRORS, *shape)) * (rng.random((ERRORS, *shape)) < share)

        planned = np.arange(n) < PLANNED
        nominal = rng.normal(size=(ROWS, n)) * (rng.random((ROWS, n)) < 0.8)
        nominal[0] = rng.uniform(0.5, 1, n) * planned
        self.A = np.concatenate([[nominal], 0.2 * moves(ROWS, n, share=0.2) * planned])
        self.rhs = np.vstack([nominal @ rng.uniform(1, 3, n) - [2, 1, 0, 1, 1], moves(ROWS, share=0.5)])
        self.rhs[1:, 1] = rng.normal(size=ERRORS)
        self.width = np.array([np.inf, np.inf, 0, 3, np.inf])
        self.c = np.vstack([rng.normal(1, 1, n), 0.3 * moves(n, share=0.3) * planned])
        self.lower = np.vstack([np.zeros(n), 0.3 * moves(n, share=0.1) * ~self.integer])
        self.upper = np.vstack([rng.uniform(3, 6, n), 0.5 * moves(n, share=0.1) * ~self.integer])
        self.lower[:, -1] = [-np.inf, 0, 0, 0]
        self.upper[:, -1] = [np.inf, 0, 0, 0]
        self.A[0, 2, -1] = 1

    def in_awkward_units(self, folder):
        rng = self.rng
        names = [f"x{j}" for j in range(PLANNED)] + [f"y{j}" for j in range(WAITING)]
        self.column = column = np.where(self.integer, 1, 10.0 ** rng.integers(-4, 5, len(names)))
        row = 10.0 ** rng.integers(-4, 5, ROWS)
        self.money = self.sense * 10.0 ** rng.integers(-4, 5)
        A = self.A * row[:, None] / column
        rhs = self.rhs * row
        c = self.c * self.money / column
        lower = self.lower * column
        upper = self.upper * column
        lines = ["NAME case", "OBJSENSE", " MIN" if self.sense > 0 else " MAX", "ROWS", " N cost"]
        lines += [f" {'G' if self.width[i] else 'E'} r{i}" for i in range(ROWS)]
        lines += ["COLUMNS"]
        for j, name in enumerate(names):
            cells = [f" {name} cost {c[0, j]}", *(f" {name} r{i} {A[0, i, j]}" for i in np.flatnonzero(A[0, :, j]))]
            lines += [" m 'MARKER' 'INTORG'", *cells, " m 'MARKER' 'INTEND'"] if self.integer[j] else cells
        lines += ["RHS", *(f" rhs r{i} {rhs[0, i]}" for i in range(ROWS))]
        lines += ["RANGES", f" range r3 {self.width[3] * row[3]}", "BOUNDS", f" FR b {names[-1]}"]
        lines += [f" UP b {name} {upper[0, j]}" for j, name in enumerate(names[:-1])]

        def places(k):
            found = [({"constraint": f"r{i}", "variable": names[j]}, value) for (i, j), value in np.ndenumerate(A[k])]
            found += [({"constraint": f"r{i}"}, value) for i, value in enumerate(rhs[k])]
            for j, name in enumerate(names):
                found += [({"objective": True, "variable": name}, c[k, j])]
                found += [({"lower_bound": name}, lower[k, j]), ({"upper_bound": name}, upper[k, j])]
            return [place | {"factor": float(factor)} for place, factor in found if factor]

        labels = [f"p{k}" for k in range(ERRORS)]
        sizes = {"absolute": 1}
        if self.spread[1, 0]:
            sizes = {"covariance": {"data": self.spread @ self.spread.T, "labels": labels}}
        sidecar = self.settings | {
            "parameters": {label: {"places": places(k + 1)} for k, label in enumerate(labels)},
            "uncertain": [{"parameters": "p*", **sizes}],
        }
        if self.limits:
            sidecar["limits"] = self.limits
        recourse = recourse_of(folder, "\n".join([*lines, "ENDATA", ""]), sidecar, "mps")
        # A polytope depends on which root of the covariance is taken.
        root = recourse.model.errors.spread().toarray()
        assert root @ root.T == pytest.approx(self.spread @ self.spread.T)
        self.spread = root
        return recourse

    def vertices(self):
        """As ξ, from every choice of three facets."""
        box, radius = self.box_and_radius
        signs = np.array(list(product((1, -1), repeat=ERRORS)))
        A = np.vstack([np.eye(ERRORS), -np.eye(ERRORS), signs, self.P @ self.spread])
        b = np.concatenate([np.full(2 * ERRORS, box), np.full(len(signs), min(radius, 99)), self.q])
        chosen = np.array(list(combinations(range(len(b)), ERRORS)))
        chosen = chosen[np.abs(np.linalg.det(A[chosen])) > 1e-9]
        z = np.linalg.solve(A[chosen], b[chosen, None])[..., 0]
        return np.unique(z[(z @ A.T <= b + 1e-9).all(axis=1)].round(11), axis=0) @ self.spread.T

    def optimum(self, errors, plan=None):
        """The least worst cost over these errors; infinite if there is no plan."""
        width = PLANNED + WAITING * len(errors) + 1
        constraints = []
        for k, each in enumerate(errors):
            tables = self.A, self.rhs, self.c, self.lower, self.upper
            A, rhs, c, lower, upper = (table[0] + np.tensordot(each, table[1:], 1) for table in tables)
            own = np.eye(width)[np.r_[:PLANNED, PLANNED + WAITING * k : PLANNED + WAITING * (k + 1)]]
            constraints += [LinearConstraint(A @ own, rhs, rhs + self.width), LinearConstraint(own, lower, upper)]
            constraints += [LinearConstraint(c @ own - np.eye(width)[-1], ub=0)]
        integrality = np.pad(self.integer[:PLANNED], (0, width - PLANNED))
        if plan is not None:
            x = (plan / self.column)[:PLANNED]
            constraints += [LinearConstraint(np.eye(width)[:PLANNED], x, x)]
            integrality[:] = False
        options = {"mip_rel_gap": 1e-9}
        result = milp(
            np.eye(width)[-1], constraints=constraints, integrality=integrality, bounds=Bounds(), options=options
        )
        assert result.status in (0, 2)
        return np.inf if result.status else result.fun


@pytest.fixture(params=["listed", "by a MILP"])
def proof(request, monkeypatch):
    """The cheap search is cut down, so that the proof has to find the worst cases."""
    monkeypatch.setattr(search, "_RANDOM_STARTS", 1)
    monkeypatch.setattr(search, "_MOST_STEPS", 1)
    if request.param != "listed":
        monkeypatch.setattr(vertices, "MOST_VERTICES", 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_is_that_over_all_vertices(tmp_path, proof, seed):
    case = Case(seed)
    recourse = case.in_awkward_units(tmp_path)
    expected = case.optimum(case.vertices())
    found = solve_over_set(recourse, Engine())
    answer = found.answer
    if expected == np.inf:
        assert answer.status == "infeasible"
        assert case.optimum(found.worst_cases.errors) == np.inf
        return
    assert answer.status == "optimal", answer.message
    assert answer.objective / case.money == pytest.approx(expected, rel=1e-4)
    assert answer.objective / case.money == pytest.approx(case.optimum(case.vertices(), answer.x), rel=2e-5)
    assert answer.bound / case.money == pytest.approx(case.optimum(found.worst_cases.errors), rel=1e-5)
    assert not answer.x[recourse.waits].any()

    for plan in (answer.x, answer.x * np.where(case.integer, 1, 0.9)):
        worst = worst_case(recourse, plan, Engine())
        assert worst.proven
        assert case.optimum([worst.errors], plan) == pytest.approx(case.optimum(case.vertices(), plan), rel=2e-5)


STOCK = "Minimize\n obj: x + 3 y\nSubject To\n need: x + y >= 10\nEnd\n"
NEED = {"norm": "linf", "uncertain": [item("need", absolute=2, parts=["constant"])]}


def test_errors_count_where_the_model_has_zeros(tmp_path, proof):
    demand = {"places": [{"constraint": "need", "factor": 1e-9}]}
    sidecar = NEED | {"parameters": {"demand": demand}, "uncertain": [{"parameters": "demand", "absolute": 1}]}
    answer = solve_over_set(recourse_of(tmp_path, STOCK.replace("10", "0"), sidecar), Engine()).answer
    assert answer.objective == pytest.approx(1e-9, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("costs", "more", "error", "status", "objective"),
    [
        ("- x + 2 y", "", 1, "optimal", -1),  # Only the nominal data have a ray.
        ("- x + 2 y", "", 0.2, "unbounded", None),
        ("- x + 2 y", " cap: y2 <= 1\n floor: y2 >= 0.9\n", 0.2, "infeasible", None),
        ("x + 2 y - y2", "", 1, "unbounded", None),
    ],
)
def test_an_unbounded_master_is_no_verdict(tmp_path, proof, costs, more, error, status, objective):
    text = f"Minimize\n obj: {costs}\nSubject To\n use: 0.1 x - y <= 1.1\n{more}End\n"
    items = [item("use", absolute=error, parts=["coefficients"], variables="x")]
    items += [item("floor", absolute=0.5, parts=["constant"])] if more else []
    answer = solve_over_set(recourse_of(tmp_path, text, {"norm": "linf", "uncertain": items}), Engine()).answer
    assert answer.status == status
    assert answer.objective == pytest.approx(objective)


def test_a_quadratic_first_stage(tmp_path, proof):
    text = STOCK.replace("x + 3 y", "3 y + [ x^2 ] / 2")
    answer = solve_over_set(recourse_of(tmp_path, text, NEED), Engine()).answer
    assert answer.objective == pytest.approx(3**2 / 2 + 3 * 9, rel=1e-4)


@pytest.mark.parametrize("has_start", [False, True])
@pytest.mark.parametrize("by_ctrl_c", [False, True])
def test_a_stopped_run_keeps_only_a_safe_plan(tmp_path, monkeypatch, by_ctrl_c, has_start):
    """The first master buys 10, which is not enough."""
    recourse = recourse_of(tmp_path, STOCK.replace("End", "Bounds\n y <= 1\nEnd"), NEED)
    engine = Engine(time_limit=20)
    examine = Generation._examine

    def stop_afterwards(*arguments):
        grew = examine(*arguments)
        if by_ctrl_c:
            raise KeyboardInterrupt
        engine.deadline = 0
        return grew

    monkeypatch.setattr(Generation, "_examine", stop_afterwards)
    safe = Answer("optimal", x=np.array([13.0, 0.5]), objective=14.5)
    answer = solve_over_set(recourse, engine, (lambda _: safe) if has_start else None).answer
    assert answer.status == "limit"
    assert answer.bound == pytest.approx(10)
    assert answer.objective == (14.5 if has_start else None)
    assert answer.x.tolist() == [13, 0] if has_start else answer.x is None


def test_a_run_that_needs_a_plan_proves_one_early(tmp_path, monkeypatch):
    recourse = recourse_of(tmp_path, STOCK, NEED)
    monkeypatch.setattr("rcli.recourse.over_set.solve._PATIENCE", 0)
    lines = []

    def interrupt_the_second_round(line):
        lines.append(line)
        if line.startswith("Round 2"):
            raise KeyboardInterrupt

    monkeypatch.setattr(progress, "listeners", [interrupt_the_second_round])
    answer = solve_over_set(recourse, Engine()).answer
    assert answer.status == "limit"
    assert [answer.bound, answer.objective, *answer.x] == pytest.approx([10, 16, 10, 0])
    assert "between 10 and 16" in lines[-1]


def test_a_worst_case_out_of_time_is_not_proven(tmp_path):
    recourse = recourse_of(tmp_path, STOCK, NEED)
    assert not worst_case(recourse, np.array([10.0, 0]), Engine().within(0)).proven


@pytest.mark.parametrize(
    ("text", "sidecar", "cause"),
    [
        (STOCK, {"norm": "l2", "omega": 2}, "not `l2`"),
        (STOCK, {"norm": "budget", "epsilon": 0.1}, "`gamma` in place of `epsilon`"),
        (STOCK, {"epsilon": 0.1}, "`omega` in place of `epsilon`"),
        (STOCK, {"aim": "expected"}, "aim: worst-case"),
        (STOCK.replace("End", "General\n y\nEnd"), {}, "'y' is an integer"),
        (STOCK.replace("3 y", "[ y^2 ] / 2"), {}, "linear program"),
        (STOCK, {"uncertain": [item("need", relative=0.1)]}, "'need:y' moves"),
        (STOCK, {"uncertain": [{"objective": True, "relative": 0.1}]}, "'objective:y' moves"),
        (
            "Minimize\n obj: x + y1 + y2\nSubject To\n need1: x + y1 >= 1\n need2: y1 + y2 >= 2\nEnd\n",
            {
                "uncertain": [item("need{stage}", absolute=1, parts=["constant"])],
                "adjustable": [{"variables": "y{stage}"}],
            },
            "two stages",
        ),
    ],
)
def test_refusals_name_the_cause_and_the_other_ways(tmp_path, text, sidecar, cause):
    message = refusal(refuse_unsupported, recourse_of(tmp_path, text, NEED | sidecar))
    assert cause in message
    assert "--scenarios N" in message
    assert "recourse: affine" in message


@pytest.mark.slow
def test_refusals_load_no_solver():
    code = "import sys, rcli.recourse.over_set.refusals; print({'highspy', 'clarabel', 'pyscipopt'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"

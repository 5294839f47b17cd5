"""Other exports give the same uncertainty as a sidecar that writes it out."""

import json
from dataclasses import replace

import cvxpy as cp
import jsonschema
import numpy as np
import pytest
import scipy.sparse as sp
from support import optimum, refusal, sidecar

import rcli
from formats.builder import keep_constraints
from formats.cones import Kind
from formats.problem import Constraints, Problem, Variables
from rcli.sidecar.schema import schema

ROWS = 4
COLUMNS = 3


def linear_problem(data):
    """Maximise c·x with Ax ≤ b. `data` is [[A, b], [c, 0]]."""
    return Problem(
        Variables.new(COLUMNS, names=[b"x0", b"x1", b"x2"], lower=0),
        Constraints.new(ROWS, Kind.LE, names=[b"r0", b"r1", b"r2", b"r3"]),
        sp.csr_array(data[:-1, :-1]),
        -data[:-1, -1],
        data[-1, :-1],
        maximize=True,
        format="lp",
    )


def shuffled(problem, random):
    problem = keep_constraints(problem, random.permutation(ROWS))
    order = random.permutation(COLUMNS)
    return replace(problem, variables=problem.variables[order], A=problem.A[:, order], c=problem.c[order])


class Exports:
    """A model in awkward units, and three changes to it. In the first, a coefficient vanishes."""

    def __init__(self, folder, seed, extension, other_extension):
        random = np.random.default_rng(seed)
        units = np.outer(10 ** random.uniform(-3, 4, ROWS + 1), np.append(10 ** random.uniform(-3, 3, COLUMNS), 10))
        self.data = random.uniform(1, 2, units.shape) * units
        self.data[-1, -1] = 0
        self.changes = (
            self.data * random.uniform(-0.1, 0.1, (3, *units.shape)) * (random.random((3, *units.shape)) < 0.5)
        )
        self.changes[0, 0, 0] = -self.data[0, 0]
        self.model = folder / f"m.{extension}"
        rcli.write(linear_problem(self.data), self.model)
        self.files = [str(folder / f"e{k}.{other_extension}") for k in range(3)]
        for file, change in zip(self.files, self.changes, strict=True):
            problem = linear_problem(self.data + change)
            rcli.write(shuffled(problem, random) if other_extension in ("lp", "mps") else problem, file)
        self.units = units

    def optimum(self, margin):
        """`margin` takes, by change and by column, what the changes add to a row."""
        x = cp.Variable(COLUMNS, nonneg=True)
        point = cp.hstack([x, -1])
        data = self.data / self.units * [1, 1, 1, 10]
        changes = self.changes / self.units * [1, 1, 1, 10]
        terms = [cp.multiply(changes[:, k], cp.vstack([point] * 3)) for k in range(ROWS + 1)]
        rows = [data[k] @ point + margin(terms[k]) <= 0 for k in range(ROWS)]
        value = cp.Problem(cp.Maximize(data[-1] @ point - margin(-terms[-1])), rows).solve("CLARABEL")
        return value * self.units[-1, -1] / 10


KINDS = {
    "entries": (
        lambda files: sidecar({"entries": {"model": files[0]}}, norm="linf", omega=0.5),
        lambda terms: 0.5 * cp.norm1(terms[0]),
    ),
    "directions": (
        lambda files: sidecar({"directions": {"models": files}}, omega=0.5),
        lambda terms: 0.5 * cp.norm(cp.sum(terms, axis=1)),
    ),
    "history": (
        lambda files: sidecar({"history": {"models": files}}, norm="scenarios"),
        lambda terms: cp.max(cp.sum(terms, axis=1)),
    ),
    "parameter": (
        lambda files: sidecar(
            {"parameters": "p", "absolute": 2},
            norm="linf",
            parameters={"p": {"value": 30, "models": [{"file": files[1], "value": 26}]}},
        ),
        lambda terms: 0.5 * cp.abs(cp.sum(terms[1])),
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("seed", "extensions"),
    list(
        enumerate([("lp", "lp"), ("mps", "lp"), ("lp", "mps"), ("mps", "mps.gz"), ("cbf", "cbf"), ("dat-s", "dat-s")])
    ),
)
def test_exports_agree_with_a_direct_model(tmp_path, kind, seed, extensions):
    exports = Exports(tmp_path, seed, *extensions)
    spec, margin = KINDS[kind]
    jsonschema.validate(spec(exports.files), schema())
    sign = -1 if extensions[0] == "dat-s" else 1  # SDPA only minimises.
    assert sign * optimum(exports.model, spec(exports.files)) == pytest.approx(exports.optimum(margin), rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_counterpart_is_that_of_the_entries_written_out(tmp_path, seed):
    exports = Exports(tmp_path, seed, "lp", "mps")
    items = []
    for k, row in enumerate(exports.changes[1].tolist()):
        entries = [({"variable": f"x{j}"} if j < COLUMNS else {}) | {"delta": row[j]} for j in np.flatnonzero(row)]
        if entries:
            items.append(({"constraints": f"r{k}"} if k < ROWS else {"objective": True}) | {"entries": entries})
    written = rcli.robustify(exports.model, sidecar(*items, omega=2)).problem
    learned = rcli.robustify(exports.model, sidecar({"entries": {"model": exports.files[1]}}, omega=2)).problem
    assert learned.A.toarray() == pytest.approx(written.A.toarray(), rel=1e-9)
    assert learned.b == pytest.approx(written.b, rel=1e-9)


MODEL = """Minimize
 obj: 3 x + 2 y + [ {square} x ^ 2 + {cross} x * y + 2 y ^ 2 ] / 2
Subject To
 need: x + y >= {need}
 band: {low} <= x - y <= {high}
Bounds
 y <= {cap}
End
"""
NOMINAL = {"square": 2, "cross": 0.5, "need": 10, "low": -2, "high": 2, "cap": 8}


@pytest.fixture
def export(put):
    return lambda name, **changed: str(put(name, MODEL.format(**NOMINAL | changed)))


def worst_of(cases, mean=False):
    x = cp.Variable(2, nonneg=True)
    costs = []
    rows = []
    for case in cases:
        n = NOMINAL | case
        costs.append([3, 2] @ x + cp.quad_form(x, np.array([[n["square"], n["cross"] / 2], [n["cross"] / 2, 2]])) / 2)
        rows += [cp.sum(x) >= n["need"], x[0] - x[1] >= n["low"], x[0] - x[1] <= n["high"], x[1] <= n["cap"]]
    return cp.Problem(cp.Minimize((cp.mean if mean else cp.max)(cp.hstack(costs))), rows).solve("CLARABEL")


@pytest.mark.parametrize("aim", ["worst-case", "expected"])
def test_scenarios_move_bounds_ranges_and_quadratic_terms(export, aim):
    cases = [{"square": 3, "cap": 5}, {"cross": -1, "low": -1, "high": 3}, {"need": 10.5}]
    files = [export(f"y{k}.lp", **case) for k, case in enumerate(cases)]
    spec = sidecar({"history": {"models": files}}, norm="scenarios", aim=aim)
    assert optimum(export("m.lp"), spec) == pytest.approx(worst_of(cases, aim == "expected"), rel=1e-6)
    assert rcli.verify(export("m.lp"), spec, samples=200)["safe"]


@pytest.mark.parametrize("change", [{"square": 0.5}, {"cross": 0.4}, {"square": 0.3, "cross": -0.4, "need": 1}])
def test_a_direction_in_quadratic_terms(export, change):
    ends = [{key: NOMINAL[key] + sign * delta for key, delta in change.items()} for sign in (1, -1)]
    spec = sidecar({"directions": {"models": export("up.lp", **ends[0])}}, norm="linf")
    assert optimum(export("m.lp"), spec) == pytest.approx(worst_of(ends), rel=1e-5)
    assert rcli.verify(export("m.lp"), spec, samples=200)["proven"]
    (shown,) = rcli.inspect(export("m.lp"), spec, show="objective")["shown"]
    assert "z[up]" in shown["formula"][0]
    assert "*" in str(rcli.verify(export("m.lp"), spec, nominal=True, samples=10)["constraints"])


def test_a_set_that_loses_convexity_is_refused(export):
    spec = sidecar({"entries": {"model": export("bad.lp", square=5)}}, norm="linf")
    assert "stay convex" in refusal(rcli.solve, export("m.lp"), spec)


def test_a_selector_counts_what_it_leaves_out(export):
    spec = sidecar(
        {"constraints": "need", "entries": {"model": export("bad.lp", need=11, cap=7, square=3)}}, norm="linf"
    )
    report = rcli.solve(export("m.lp"), spec)
    assert report["objective"] == pytest.approx(worst_of([{"need": 11}]), rel=1e-6)
    assert [(each["numbers"], each["left_out"]) for each in report["exports"]] == [(1, 2)]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("need: x + y >=", "need: x + y <=", "'need' can't be matched"),
        ("End", "General\n x\nEnd", "integrality"),
        ("need:", "demand:", "match: position"),
        ("3 x", "3 x + w", "'w'"),
        ("<= 2", "<= 3", "another width"),
        ("y <= 8", "y >= 0", "finite upper bound"),
        ("Minimize", "Minimize ", "No number differs"),
    ],
)
def test_what_cannot_be_matched_is_refused(put, export, old, new, said):
    other = put("other.lp", MODEL.format(**NOMINAL).replace(old, new))
    assert said in refusal(rcli.solve, export("m.lp"), sidecar({"entries": {"model": str(other)}}, norm="linf"))


def test_exports_as_samples(export, put):
    spec = put("u.yaml", sidecar({"entries": {"model": export("bad.lp", need=11)}}, norm="linf"))
    files = [export(f"t{k}.lp", need=need) for k, need in enumerate([9, 10.9, 11.1, 12])]
    assert rcli.verify(export("m.lp"), spec, models=files)["joint_violation_rate"] == 0.5
    (warning,) = rcli.verify(export("m.lp"), spec, models=export("other.lp", cap=1))["warnings"]
    assert "'upper:y'" in warning


def test_a_job_is_run_again_when_one_of_its_exports_changes(export, put, tmp_path):
    put("u.yaml", sidecar({"entries": {"model": export("bad.lp", need=11)}}, norm="linf"))
    job = {"command": "verify", "problem": export("m.lp"), "sidecar": "u.yaml", "models": "t*.lp", "output": "v.json"}
    for need, rate in [(9, 0), (12, 1)]:
        export("t1.lp", need=need)
        rcli.batch(put("jobs.yaml", {"jobs": [job]}), tmp_path / "results.jsonl")
        assert json.loads((tmp_path / "v.json").read_text())["joint_violation_rate"] == rate


FIT = """Minimize
 obj: t
Subject To
 d1: r1 - {a} x = -1
 d2: r2 - x = -{b}
 cone: [ r1 ^ 2 + r2 ^ 2 - t ^ 2 ] <= 0
Bounds
 r1 free
 r2 free
 x free
End
"""


def test_the_equalities_that_define_a_cone_are_its_data(put):
    cases = [(2.5, 3), (1.5, 3.5)]
    files = [str(put(f"y{k}.lp", FIT.format(a=a, b=b))) for k, (a, b) in enumerate(cases)]
    x = cp.Variable()
    worst = cp.maximum(*(cp.norm(cp.hstack([a * x - 1, x - b])) for a, b in cases))
    found = optimum(put("m.lp", FIT.format(a=2, b=3)), sidecar({"history": {"models": files}}, norm="scenarios"))
    assert found == pytest.approx(cp.Problem(cp.Minimize(worst)).solve("CLARABEL"), rel=1e-6)


@pytest.mark.parametrize(
    ("sense", "old", "new", "numbers", "warned"),
    [
        (">=", "1250.25", "1250.24", 2, False),
        (">=", "1234568.25", "1234568.26", 2, False),
        (">=", "0.333333", "0.333333333333", 1, False),
        ("=", "0.333333333333", "0.333333333334", 1, False),
        ("=", "33.3333", "33.3334", 1, True),
    ],
)
def test_the_last_digit_is_noise_only_where_printing_explains_it(put, sense, old, new, numbers, warned):
    text = "Minimize\n obj: {} x\nSubject To\n need: x " + sense + " {}\nEnd\n"
    spec = sidecar({"entries": {"model": str(put("other.lp", text.format(2, new)))}}, norm="linf")
    report = rcli.inspect(put("m.lp", text.format(1, old)), spec)
    assert report["exports"][0]["numbers"] == numbers
    assert any("'need' differs by one" in warning for warning in report["warnings"]) == warned

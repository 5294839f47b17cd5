"""The decompositions over scenarios, against the extensive form and a direct CVXPY model."""

from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import pytest

from rcli.api.inputs import as_resolved
from rcli.recourse import bracket, l_shaped
from rcli.recourse.model import RecourseModel
from rcli.recourse.over_scenarios import DECOMPOSITIONS, solve_over_scenarios
from rcli.recourse.subsets import subsample
from rcli.runtime import progress
from rcli.solvers.engine import Engine

AIMS = {"worst-case": {}, "expected": {}, "cvar": {"tail": 0.2, "risk_weight": 0.6}}
FIRST = 3
LATER = 4
ROWS = 4
COUNT = 40
LARGEST_X = 30
SUBSAMPLE = 5


@pytest.fixture(autouse=True)
def decompose_at_any_size(monkeypatch):
    monkeypatch.setattr(bracket, "_FEWEST_SCENARIOS", 1)
    monkeypatch.setattr(bracket, "_FEWEST_NONZEROS", 1)
    monkeypatch.setattr(l_shaped, "_SUBSAMPLE", SUBSAMPLE)


@dataclass
class Case:
    """Minimise costs·v with matrix·v ≥ demand and 0 ≤ v ≤ upper. Each table has a row for each scenario."""

    matrix: np.ndarray
    demand: np.ndarray
    costs: np.ndarray
    upper: np.ndarray
    weights: np.ndarray
    integers: tuple = ()

    @classmethod
    def random(cls, seed, largest_y=100, integers=()):
        """With a small `largest_y`, a cheap plan leaves some scenarios without a recourse."""
        rng = np.random.default_rng(seed)

        def drawn(low, high, *shape):
            return rng.uniform(low, high, shape) * rng.uniform(0.7, 1.3, (COUNT, *shape))

        matrix = drawn(0.2, 2, ROWS, FIRST + LATER)
        matrix[:, 0, FIRST:] = 0  # an uncertain row that no recourse can mend
        demand = drawn(10, 20, ROWS) * [0.2, 1, 1, 1]
        upper = np.column_stack([np.full((COUNT, FIRST), LARGEST_X), largest_y * drawn(0.8, 1, LATER)])
        weights = rng.uniform(0, 1, COUNT) * (rng.random(COUNT) > 0.2)
        return cls(matrix, demand, drawn(2, 4, FIRST + LATER), upper, weights / weights.sum(), integers)

    def direct(self, aim, plan=None):
        x = cp.hstack([cp.Variable(integer=j in self.integers) for j in range(FIRST)]) if plan is None else plan
        later = [cp.Variable(COUNT, integer=j in self.integers) for j in range(FIRST, FIRST + LATER)]
        v = cp.vstack([x[j] * np.ones(COUNT) for j in range(FIRST)] + later).T
        slack = 0 if plan is None else 1e-8
        rows = [cp.sum(cp.multiply(self.matrix[:, i], v), axis=1) >= self.demand[:, i] - slack for i in range(ROWS)]
        costs = cp.sum(cp.multiply(self.costs, v), axis=1)
        eta = cp.Variable()
        tail = eta + self.weights @ cp.pos(costs - eta) / AIMS["cvar"]["tail"]
        share = AIMS["cvar"]["risk_weight"]
        mean = self.weights @ costs
        aims = {"worst-case": cp.max(costs), "expected": mean, "cvar": (1 - share) * mean + share * tail}
        problem = cp.Problem(cp.Minimize(aims[aim]), [*rows, v >= -slack, v <= self.upper + slack])
        return problem.solve(cp.HIGHS, mip_rel_gap=1e-9, canon_backend=cp.SCIPY_CANON_BACKEND)

    def recourse(self, folder, aim, column=None, row=None, worth=1.0):
        """The file's variables are v / column. Its rows are multiplied by `row`, and its objective by `worth`."""
        column = np.ones(FIRST + LATER) if column is None else column
        row = np.ones(ROWS) if row is None else row
        names = [f"x{j}" for j in range(FIRST)] + [f"y{j}" for j in range(LATER)]
        matrix = self.matrix * row[:, None] * column
        demand = self.demand * row
        costs = self.costs * column * worth
        upper = self.upper / column
        bounded = np.flatnonzero(np.isfinite(upper[0]))
        moving = bounded[np.ptp(upper[:, bounded], axis=0) > 0]

        def terms(values):
            return " ".join(f"{value:+.17g} {name}" for value, name in zip(values, names, strict=True) if value)

        lines = ["Minimize" if worth > 0 else "Maximize", f" obj: {terms(costs[0])}", "Subject To"]
        lines += [f" r{i}: {terms(matrix[0, i])} >= {demand[0, i]:.17g}" for i in range(ROWS)]
        lines += ["Bounds", *(f" {names[j]} <= {upper[0, j]:.17g}" for j in bounded)]
        lines += ["General", *(f" {names[j]}" for j in self.integers), "End"]
        (folder / "m.lp").write_text("\n".join(lines))
        table = {f"r{i}:{names[j]}": matrix[:, i, j] for i, j in zip(*np.nonzero(matrix[0]), strict=True)}
        table |= {f"r{i}": demand[:, i] for i in range(ROWS)}
        table |= {f"obj:{name}": costs[:, j] for j, name in enumerate(names)}
        table |= {f"upper:{names[j]}": upper[:, j] for j in moving}
        values = np.column_stack(list(table.values()))
        np.savetxt(folder / "h.csv", values, "%.17g", ",", header=",".join(table), comments="")
        history = str(folder / "h.csv")
        item = {"constraints": "r*", "objective": True, "upper_bounds": [names[j] for j in moving], "history": history}
        sidecar = {"norm": "scenarios", "recourse": "free", "aim": aim, **AIMS[aim]}
        sidecar |= {"uncertain": [item], "adjustable": [{"variables": "y*"}]}
        recourse = RecourseModel.of(as_resolved(folder / "m.lp", sidecar, None, {}).model)
        return replace(recourse, scenarios=replace(recourse.scenarios, weights=self.weights))


def method_for(aim):
    return "binding scenarios" if aim == "worst-case" else "L-shaped"


@pytest.mark.slow
@pytest.mark.parametrize("aim", AIMS)
@pytest.mark.parametrize("largest_y", [100, 1])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_right_in_any_units_and_sense(tmp_path, aim, largest_y, seed):
    case = Case.random(seed, largest_y, integers=(0, 1) if seed > 1 else ())
    rng = np.random.default_rng(seed)
    column = 10 ** rng.uniform(-5, 5, FIRST + LATER)
    column[list(case.integers)] = 1
    worth = (-1) ** seed * 10 ** rng.uniform(-6, 6)
    recourse = case.recourse(tmp_path, aim, column, 10 ** rng.uniform(-5, 5, ROWS), worth)
    found = solve_over_scenarios(recourse, Engine())
    answer = found.answer
    assert (found.method, answer.status) == (method_for(aim), "optimal")
    assert answer.objective / worth == pytest.approx(case.direct(aim), rel=1e-7)
    assert answer.objective / worth == pytest.approx(case.direct(aim, (answer.x * column)[:FIRST]), rel=1e-7)
    assert answer.objective / worth == pytest.approx(Engine().solve(recourse.whole.problem).objective / worth)
    assert 0 <= 1 - answer.bound / answer.objective <= 1e-7
    assert not answer.x[FIRST:].any()
    assert all(answer.x[j].is_integer() for j in case.integers)


@pytest.mark.parametrize("aim", AIMS)
def test_the_tightest_bound_of_any_scenario_holds_the_plan(tmp_path, aim):
    case = Case.random(2)
    case.costs[:, 0] = 0.01
    case.upper[np.setdiff1d(np.arange(COUNT), subsample(COUNT, SUBSAMPLE))[-1], 0] = 0.5
    found = solve_over_scenarios(case.recourse(tmp_path, aim), Engine())
    assert found.method == method_for(aim)
    assert found.answer.x[0] == pytest.approx(0.5)
    assert found.answer.objective == pytest.approx(case.direct(aim), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("aim", "method"), [("worst-case", "binding scenarios"), ("expected", "extensive form")])
def test_integers_may_wait(tmp_path, aim, method):
    case = Case.random(5, largest_y=3, integers=(FIRST,))
    found = solve_over_scenarios(case.recourse(tmp_path, aim), Engine())
    assert found.method == method
    assert found.answer.objective == pytest.approx(case.direct(aim), rel=2e-7)


@pytest.mark.parametrize("aim", AIMS)
def test_one_hopeless_scenario_without_weight_makes_the_model_infeasible(tmp_path, aim):
    case = Case.random(0, largest_y=1)
    unseen = np.setdiff1d(np.flatnonzero(case.weights == 0), subsample(COUNT, SUBSAMPLE))
    case.demand[unseen[-1], 1] = 1e4
    assert solve_over_scenarios(case.recourse(tmp_path, aim), Engine()).answer.status == "infeasible"


@pytest.mark.parametrize("aim", AIMS)
@pytest.mark.parametrize("variable", [0, FIRST])
def test_a_ray_in_one_scenario_is_judged_as_in_the_extensive_form(tmp_path, aim, variable):
    case = Case.random(0)
    case.upper[:, variable] = np.inf
    unseen = np.setdiff1d(np.flatnonzero(case.weights), subsample(COUNT, SUBSAMPLE))
    case.costs[unseen[-1], variable] = -1e5
    recourse = case.recourse(tmp_path, aim)
    answer = solve_over_scenarios(recourse, Engine()).answer
    assert answer.status == ("optimal" if aim == "worst-case" else "unbounded")
    assert answer.objective == pytest.approx(Engine().solve(recourse.whole.problem).objective)


@pytest.mark.parametrize("aim", AIMS)
@pytest.mark.parametrize("stop", ["Ctrl-C", "time"])
def test_a_stopped_search_keeps_its_best_plan_and_bound(tmp_path, monkeypatch, aim, stop):
    case = Case.random(1)
    case.demand[:, 0] = 1e-3  # so that an early plan holds everywhere
    case.costs[:, FIRST:] *= 1.5
    recourse = case.recourse(tmp_path, aim)
    engine = Engine()

    def stop_between_two_bounds(line):
        if "between" in line and "inf" not in line:
            if stop == "Ctrl-C":
                raise KeyboardInterrupt
            engine.deadline = 0

    monkeypatch.setattr(progress, "listeners", [stop_between_two_bounds])
    answer = solve_over_scenarios(recourse, engine).answer
    assert answer.status == "limit"
    assert answer.objective == pytest.approx(case.direct(aim, answer.x[:FIRST]), rel=1e-7)
    assert answer.bound - 1e-7 <= case.direct(aim) <= answer.objective + 1e-7
    assert answer.bound < answer.objective


@pytest.mark.parametrize("aim", AIMS)
def test_another_solver_gets_the_extensive_form(tmp_path, aim):
    recourse = Case.random(0).recourse(tmp_path, aim)
    assert not any(method(recourse, Engine("clarabel")) for method in DECOMPOSITIONS)

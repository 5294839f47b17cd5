"""Wherever the deadline falls, the status is `limit` or the right answer, and a point or a bound is a true one."""

import itertools

import numpy as np
import pytest
from support import BLEND, TRUSS, cbf, mps

import rcli
from formats import feasibility
from rcli.solvers.backends.base import Claim
from rcli.solvers.backends.highs import Highs
from rcli.solvers.backends.running import run_solver
from rcli.solvers.engine import Engine
from rcli.solvers.outer.approximation import OuterApproximation
from rcli.solvers.outer.continuous import Cuts
from rcli.solvers.outer.master import Master, Outcome
from rcli.solvers.outer.relaxation import Relaxation

from .conftest import YEAR
from .test_outer import boxed_cone


@pytest.fixture
def nearest_point(put):
    """Minimise ‖Ax + b‖ over x in {−1, 0, 1}⁵. Gives the problem, and its optimum by enumeration."""
    rng = np.random.default_rng(0)
    n = 5
    A = rng.uniform(0, 99, (3, n))
    b = rng.uniform(-99, 99, 3)
    points = np.array(list(itertools.product((-1, 0, 1), repeat=n)))
    best = np.linalg.norm(points @ A.T + b, axis=1).min()

    head = np.eye(n + 1)[n]
    members = np.vstack([head, np.pad(A, ((0, 0), (0, 1)))])
    text = boxed_cone("Q", members, np.append(0, b), c=head, integers=n, limits=[1] * n + [1e4])
    return rcli.read(put("p.cbf", text)), best


def at_every_reading(clock, solve):
    """What `solve` gives when the time runs out after its first reading of the clock, its second, ..., its last."""
    clock.restart()
    solve()
    results = []
    for count in range(1, clock.readings + 1):
        clock.restart(jump_after=count)
        results.append(solve())
    return results


def is_feasible(problem, x):
    return feasibility.worst_violation(problem, x).amount <= feasibility.FEASIBILITY


@pytest.mark.slow
def test_a_limit_leaves_a_feasible_point_and_a_bound(clock, nearest_point):
    problem, best = nearest_point
    claims = at_every_reading(clock, lambda: run_solver(OuterApproximation(), problem, {}, YEAR))
    assert {claim.status for claim in claims} == {"limit", "solved"}
    for claim in claims:
        assert claim.bound <= best + 1e-6
        assert claim.x is None or is_feasible(problem, claim.x)
        if claim.status == "solved":
            assert problem.objective_value(claim.x) == pytest.approx(best, rel=1e-5)
    with_points = [claim for claim in claims if claim.status == "limit" and claim.x is not None]
    assert with_points
    for claim in with_points:
        assert -1e-6 <= claim.bound < problem.objective_value(claim.x)


@pytest.mark.parametrize("status", ["kUnknown", "kSolveError", "kInterrupt"])
@pytest.mark.parametrize("late", [False, True])
def test_a_master_that_breaks_off_at_the_deadline_is_a_limit(clock, monkeypatch, nearest_point, status, late):
    def break_off(*arguments):
        if late:
            clock.jump()
        return Outcome(status)

    monkeypatch.setattr(Master, "search", break_off)
    claim = run_solver(OuterApproximation(), nearest_point[0], {}, YEAR)
    assert claim.status == ("limit" if late else "failed")


def test_a_time_out_by_the_clock_of_highs_is_a_limit(monkeypatch):
    monkeypatch.setattr(Relaxation, "run_lp", lambda self, seconds: "kTimeLimit")
    assert run_solver(Cuts(), rcli.robustify(*BLEND).problem, {}, YEAR).status == "limit"


def test_highs_runs_after_the_number_of_threads_has_changed(monkeypatch, nearest_point):
    problem, _ = nearest_point
    for threads in ("1", "2"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        assert run_solver(OuterApproximation(), problem, {}, YEAR).status == "solved"


def assert_limit_or_optimum(clock, problem, solver, best):
    answers = at_every_reading(clock, lambda: Engine(solver, time_limit=YEAR).solve(problem))
    assert {answer.status for answer in answers} == {"limit", "optimal"}
    for answer in answers:
        assert answer.x is None or is_feasible(problem, answer.x)
        assert answer.bound is None or answer.bound <= best + 1e-6
        if answer.status == "optimal":
            assert answer.objective == pytest.approx(best, rel=1e-5)


@pytest.mark.slow
def test_the_engine_at_every_deadline_with_integers(clock, nearest_point):
    problem, best = nearest_point
    assert_limit_or_optimum(clock, problem, "highs-oa", best)


@pytest.mark.slow
def test_the_engine_at_every_deadline_with_cutting_planes(clock, put):
    """Minimise t with t ≥ ‖(x, y)‖ and 3x + 4y ≥ 25."""
    terms = {"OBJACOORD": "1|0 1", "ACOORD": "5|0 0 1|1 1 1|2 2 1|3 1 3|3 2 4", "BCOORD": "1|3 -25"}
    problem = rcli.read(put("p.cbf", cbf(VAR="3 1|F 3", CON="4 2|Q 3|L+ 1", **terms)))
    assert_limit_or_optimum(clock, problem, "highs-cuts", best=5)


def test_a_search_for_a_ray_that_runs_out_of_time_is_a_limit(clock, put):
    problem = rcli.read(put("p.mps", mps(rows=" G cap")))
    answers = at_every_reading(clock, lambda: Engine("highs", time_limit=YEAR).solve(problem))
    assert {answer.status for answer in answers} == {"limit", "unbounded"}


def test_any_attempt_that_fails_at_the_deadline_is_a_limit(clock, monkeypatch, put):
    problem = rcli.read(put("p.mps", mps()))

    def solve(late_run):
        """The status if HiGHS always fails and the time runs out in this run of it; and the number of runs."""
        runs = []

        def fail(*arguments):
            if len(runs) == late_run:
                clock.jump()
            runs.append(arguments)
            return Claim("failed", detail="Unknown")

        clock.restart()
        monkeypatch.setattr(Highs, "run", fail)
        return Engine("highs", time_limit=YEAR).solve(problem).status, len(runs)

    status, count = solve(late_run=None)
    assert status == "failed"
    assert [solve(late_run)[0] for late_run in range(count)] == ["limit"] * count


def test_the_time_limit_of_the_command(clock, cli):
    def solve(code):
        return cli("solve", *TRUSS, "--time-limit", 60, "--json", code=code)["status"]

    assert solve(code=0) == "optimal"
    clock.restart(jump_after=clock.readings // 2)
    assert solve(code=4) == "limit"

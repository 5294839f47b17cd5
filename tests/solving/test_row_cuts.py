"""Cutting planes reach the optimum of the counterpart that `robustify` writes."""

from dataclasses import replace

import numpy as np
import pytest
from support import item, optimum, sidecar

import rcli
from rcli.solvers.engine import Engine
from rcli.solving.cutting_planes import margin_lp, warm_start

SETS = [
    {"norm": "l2", "omega": 2},
    {"norm": "budget", "gamma": 2.5},
    {"norm": "ball-box", "omega": 1.5},
    {"norm": "l1", "omega": 2},
    {"norm": "linf", "omega": 0.7},
    {"norm": "lp", "p": 3, "omega": 1.5},
]


@pytest.fixture(autouse=True)
def by_cuts(monkeypatch):
    """Small problems take the cuts too, and `by_cuts` lists the problems that went to the engine instead."""
    monkeypatch.setattr(warm_start, "SMALLEST_FOR_CUTS", 0)
    solved, solve = [], Engine.solve
    monkeypatch.setattr(Engine, "solve", lambda self, problem: solved.append(problem) or solve(self, problem))
    return solved


def random_lp(put, seed, span=0):
    """Variables of mixed sign, rows of each sense, ranges and an equality, in units up to 10^span from 1."""
    random, (m, n) = np.random.default_rng(seed), (8, 12)
    unit, row_unit = (10.0 ** random.uniform(-span, span, count) for count in (n, m))
    A = random.normal(size=(m, n)) * (random.random((m, n)) < 0.7)
    middle, cost = A @ random.uniform(-1, 1, n), random.normal(size=n) / unit
    rhs = (middle + [2, 2, 2, -2, -2, 2, -2, 0]) * row_unit  # noqa: RUF005
    A = A * row_unit[:, None] / unit
    lines = ["NAME r", "OBJSENSE", " MAX" if seed % 2 else " MIN", "ROWS", " N cost"]
    lines += [f" {sense} r{i}" for i, sense in enumerate("LLLGGLGE")] + ["COLUMNS"]
    for j in range(n):
        lines += [f" x{j} cost {cost[j]}", *(f" x{j} r{i} {A[i, j]}" for i in np.flatnonzero(A[:, j]))]
    lines += ["RHS", " rhs cost -7", *(f" rhs r{i} {rhs[i]}" for i in range(m))]
    lines += ["RANGES", *(f" rng r{i} {5 * row_unit[i]}" for i in (5, 6)), "BOUNDS"]
    lines += [f" {side} b x{j} {sign * 3 * unit[j]}" for j in range(n) for side, sign in (("LO", -1), ("UP", 1))]
    return rcli.read(put("p.mps", "\n".join([*lines, "ENDATA", ""])))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_both_routes_agree(put, by_cuts, seed):
    problem = random_lp(put, seed, span=4 * (seed >= 12))
    shared = {"directions": [[{"variable": "x0", "delta": 0.05 * problem.c[0]}, {"delta": -0.1}]], "objective": True}
    items = [
        item(relative=0.04),
        {"objective": True, "relative": 0.1},
        {"upper_bounds": "x1*", "relative": 0.1},
        shared,
    ]
    spec = sidecar(*items[: 1 + seed // 3 % 4], **SETS[seed % 6])
    report = rcli.solve(problem, spec)
    assert (report["status"], report["solver"], by_cuts) == ("optimal", "highs", [])
    assert report["objective"] == pytest.approx(optimum(rcli.robustify(problem, spec).problem), rel=2e-6)
    assert report["nominal_objective"] == pytest.approx(optimum(problem), rel=1e-9)
    assert rcli.verify(problem, spec, solution=report, samples=1)["proven"]


@pytest.mark.slow
@pytest.mark.parametrize("settings", SETS[:3])
def test_infeasibility_is_certified_and_explained(put, by_cuts, settings):
    problem, spec = random_lp(put, 0), sidecar(item(absolute=3), **settings)
    assert (rcli.solve(problem, spec, diagnose=False)["status"], by_cuts) == ("infeasible", [])
    assert rcli.solve(rcli.robustify(problem, spec).problem)["status"] == "infeasible"
    assert {"r5", "r6"} & set(rcli.solve(problem, spec)["infeasibility"]["conflicts"])


@pytest.mark.slow
@pytest.mark.parametrize(("norm", "size"), [("l2", "omega"), ("budget", "gamma"), ("ball-box", "omega")])
def test_a_sweep_keeps_its_cuts_as_the_sets_grow_and_shrink(put, by_cuts, norm, size):
    problem, values = random_lp(put, 3), [1.5, 3, 0, 0.5, 2.5, 1.2]
    spec = sidecar(item(relative=0.04), {"objective": True, "relative": 0.1}, norm=norm)
    points = rcli.sweep(problem, spec, size, values, samples=0)["points"]
    assert by_cuts == []
    expected = [optimum(rcli.robustify(problem, spec, **{size: value}).problem) for value in values]
    assert [point["objective"] for point in points] == pytest.approx(expected, rel=2e-6)


def test_a_cut_outside_the_set_does_not_pass_the_check(put, by_cuts, monkeypatch):
    problem, spec, cut = random_lp(put, 1), sidecar(item(relative=0.04), omega=2), margin_lp.MarginLP.cut
    expected = optimum(problem, spec)
    monkeypatch.setattr(margin_lp.MarginLP, "cut", lambda self, ends, u, needed: cut(self, ends, 1.3 * u, needed))
    assert optimum(problem, spec) == pytest.approx(expected, rel=2e-6)
    assert len(by_cuts) == 1


def test_a_time_out_has_a_price_and_a_gap(put, monkeypatch):
    problem, spec = random_lp(put, 2), sidecar(item(relative=0.04), omega=2)
    best, solve = optimum(problem, spec), Engine.solve

    def out_of_time(self, given):
        answer = solve(self, given)
        return answer if given is problem else replace(answer, status="limit")

    monkeypatch.setattr(Engine, "solve", out_of_time)
    report = rcli.solve(problem, spec, solver="clarabel")
    assert (report["status"], report["best_bound"]) == ("limit", report["nominal_objective"])
    assert report["gap"] == pytest.approx((best - optimum(problem)) / abs(best), rel=1e-4)
    assert report["price_of_robustness"] > 0

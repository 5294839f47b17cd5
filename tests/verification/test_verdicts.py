"""`verify` tells proven, no violation found and unsafe apart, in any units."""

import itertools

import numpy as np
import pytest
from cone_units import unit_factors
from reference import CENTERS, Instance
from scipy.stats import norm
from support import BLEND, cbf, item, mps, sidecar

import rcli
from rcli.solvers.engine import Engine


def big_m(m, bound="UI b y 1"):
    """With y = 1, the row is x ≤ 10."""
    return mps(columns=f" x cost -1 cap 1\n y cost -100 cap {m}", rhs=f" rhs cap {m + 10}", rest=f"BOUNDS\n {bound}")


ON_X = sidecar(item(entries=[{"variable": "x", "delta": 0.05}]), epsilon=1e-3)


@pytest.mark.parametrize(("m", "bound"), [(1e6, "UI b y 1"), (1e9, "UI b y 1"), (1e7, "UP b y 1")])
def test_a_large_term_hides_no_error(put, m, bound):
    report = rcli.verify(put("p.mps", big_m(m, bound)), ON_X, solution={"x": 10, "y": 1})
    assert (report["safe"], report["joint_violation_rate"]) == (False, pytest.approx(0.5, abs=0.01))


def test_a_nearly_whole_integer_buys_no_slack(put):
    assert not rcli.verify(put("p.mps", big_m(1e9)), ON_X, solution={"x": 10, "y": 1 - 1e-7})["safe"]


@pytest.mark.parametrize("size", [1e-6, 100, 1e6, 1e12])
def test_a_binding_quadratic_fails_half_of_the_time(put, size):
    text = mps(columns=" x cost -1\n y cost -1", rhs=f" rhs cap {size}", rest="QCMATRIX cap\n x x 1\n y y 1")
    spec, x = sidecar(item(relative=0.05, parts="factor"), epsilon=1e-3), (size / 2) ** 0.5
    (row,) = rcli.verify(put("p.mps", text), spec, solution={"x": x, "y": x})["constraints"]
    assert row["violation_rate"] == pytest.approx(0.507, abs=0.01)
    assert row["worst_case_margin"] == pytest.approx(size * (1 - (1 + 0.05 * 3.717 / 2**0.5) ** 2), rel=1e-3)


def test_zero_does_not_meet_a_tiny_demand(put):
    path = put("p.mps", mps(" G cap", " x cost 1e6 cap 1\n y cost 2e6 cap 1", " rhs cap 5e-7"))
    assert not rcli.verify(path, sidecar(item(relative=0.05), epsilon=1e-3), solution={"x": 0, "y": 0})["safe"]


@pytest.mark.slow
@pytest.mark.parametrize("norm_name", ["l2", "linf"])
@pytest.mark.parametrize("kind", CENTERS)
def test_units_change_no_verdict_or_rate(put, kind, norm_name):
    instance, random = Instance.random(kind, 2), np.random.default_rng(5)
    path, spec = put("p.cbf", instance.text()), sidecar(item(instance.name, relative=0.02), norm=norm_name, omega=2)
    solutions = rcli.solve(path)["solution"], rcli.solve(path, spec)["solution"]

    def verdicts(path):
        reports = [rcli.verify(path, spec, solution=x, samples=2000) for x in solutions]
        return [(r["safe"], r["proven"], pytest.approx(r["joint_violation_rate"], abs=1e-3)) for r in reports]

    expected = verdicts(path)
    assert [verdict[:2] for verdict in expected] == [(False, False), (True, True)]
    for _ in range(2):
        rescaled = Instance(kind, instance.c, instance.data * unit_factors(kind, random)[:, None])
        assert verdicts(put("q.cbf", rescaled.text())) == expected


def tail_of_many_directions(put, moves):
    size = moves.shape[1] + 1
    text = cbf(VAR="1 1|F 1", CON=f"{size} 1|Q {size}", OBJACOORD="1|0 1", ACOORD="1|0 0 1")
    directions = [[{"at": 1 + k, "delta": float(value)} for k, value in enumerate(row)] for row in moves]
    return put("p.cbf", text), sidecar(item(directions=directions), norm="linf")


def longest_at_a_vertex(moves):
    half = len(moves) // 2
    signs = np.array(list(itertools.product((-1, 1), repeat=half)))
    left, right = signs @ moves[:half], signs @ moves[half:]
    return ((left**2).sum(axis=1)[:, None] + 2 * left @ right.T + (right**2).sum(axis=1)).max() ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_the_search_finds_a_hidden_vertex(put, seed):
    moves = np.random.default_rng(seed).standard_normal((22, 20))
    path, spec = tail_of_many_directions(put, moves)
    assert not rcli.verify(path, spec, solution={"x0": 0.995 * longest_at_a_vertex(moves)}, samples=1)["safe"]


@pytest.mark.slow
@pytest.mark.parametrize(("count", "proven"), [(8, True), (22, False)])
def test_the_three_outcomes(put, cli, count, proven):
    moves = np.random.default_rng(0).standard_normal((count, 20))
    path, spec = tail_of_many_directions(put, moves)
    x = put("x.sol", f"x0 {1.001 * longest_at_a_vertex(moves)}")
    arguments = "verify", path, put("s.yaml", spec), "--solution", x, "--samples", 100
    report = cli(*arguments, "--json")
    assert (report["safe"], report["proven"], report["constraints"][0]["proven"]) == (True, proven, proven)
    text = cli(*arguments, "--strict", code=0 if proven else 5).stdout
    assert text.startswith("The solution is proven safe." if proven else "No violation found")


def test_a_small_set_is_not_called_safe(cli):
    first = cli("verify", *BLEND, "--omega", 0.5).stdout.splitlines()[0]
    assert "safe" not in first
    assert "but errors outside it cause a violation in" in first


def test_verify_and_sweep_give_the_warnings_of_solve(put):
    spec = sidecar(item("MIN_*", relative=0.01), epsilon=1e-3, joint=True)
    warnings = rcli.solve(BLEND[0], spec, omega=1)["warnings"]
    assert "NOT met" in warnings[0]
    assert rcli.verify(BLEND[0], spec, omega=1, samples=10)["warnings"] == warnings
    assert rcli.sweep(BLEND[0], spec, "omega", [1, 1.5], samples=0)["warnings"] == warnings


def test_missing_variables_may_be_zero(put, cli):
    arguments = "verify", put("p.mps", mps()), put("s.yaml", ON_X), "--solution", put("x.sol", "x 1")
    cli(*arguments, code=2)
    assert cli(*arguments, "--missing", "zero", "--json")["objective"] == -1


def test_a_margin_that_the_tolerance_ate_is_restored(put, monkeypatch):
    """The solver's points are 2e-7 too far out, which passes its check, and the errors are 1e-7."""
    honest = Engine.solve

    def sloppy(engine, problem):
        answer = honest(engine, problem)
        answer.x = answer.x * (1 + 2e-7)
        return answer

    monkeypatch.setattr(Engine, "solve", sloppy)
    report = rcli.solve(put("p.mps", mps()), sidecar(item(relative=1e-7, parts="constant"), epsilon=1e-3))
    assert report["status"] == "optimal"
    assert norm.sf((12 - 2 * report["solution"]["x"]) / 12e-7) <= 1e-3

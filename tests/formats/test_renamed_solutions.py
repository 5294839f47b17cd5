"""A solution reaches the right variables after CBF or SDPA has renamed them."""

import itertools

import numpy as np
import pytest
from support import cbf, mps, read_solution, refusal

import rcli
from formats import registry


def two_columns(first="x2", second="x1", head=""):
    """The first column is 5.5 at the optimum, and the second 0."""
    costs = (3, -1) if head else (-3, 1)
    columns = f" {first} cost {costs[0]} cap 2\n {second} cost {costs[1]}"
    return mps(columns=columns, rhs=" rhs cap 11 cost 4", head=head)


@pytest.mark.slow
@pytest.mark.parametrize("head", ["", "OBJSENSE\n MAX"])
@pytest.mark.parametrize("names", [*itertools.permutations(["x0", "x1", "x2"], 2), ("a", "b")])
def test_a_round_trip_through_each_format(put, tmp_path, names, head):
    path = put("p.mps", two_columns(*names, head))
    problem = registry.read(path)
    for extension in ("mps", "cbf", "dat-s"):
        out = tmp_path / f"out.{extension}"
        registry.write(problem, out)
        report = rcli.solve(out)
        x, notes = read_solution(report, problem)
        assert x == pytest.approx([5.5, 0], abs=1e-6)
        assert any("by position" in note for note in notes) == (tuple(report["solution"]) != names)


def test_our_own_file_states_its_objective(put, tmp_path, cli):
    problem = registry.read(put("p.mps", two_columns()))
    registry.write(problem, tmp_path / "p.dat-s")
    cli("solve", tmp_path / "p.dat-s", "--solution", tmp_path / "x.sol")
    assert read_solution(tmp_path / "x.sol", problem)[0] == pytest.approx([5.5, 0], abs=1e-6)


def test_permuted_names_need_evidence(put):
    problem = registry.read(put("p.mps", two_columns()))
    assert "'x2' first" in refusal(read_solution, {"x1": 1, "x2": 2}, problem)
    stated = put("x.sol", "# Objective value = -9\nx1 1\nx2 2\n")
    for source, expected in (({"x2": 2, "x1": 1}, [2, 1]), ({"x1": 9, "x2": 2}, [2, 9]), (stated, [2, 1])):
        x, notes = read_solution(source, problem)
        assert (x.tolist(), notes) == (expected, [])


def test_a_counterparts_added_variables_do_not_hide_a_shift(put):
    problem = registry.read(put("p.mps", two_columns("x1", "x2")))
    assert read_solution({"x0": 1, "x1": 2, "x2": 3}, problem)[0].tolist() == [1, 2]
    problem = registry.read(put("p.cbf", cbf(VAR="2 1|L+ 2", OBJACOORD="1|0 1")))
    assert read_solution({"x1": 1, "x2": 2, "x3": 3}, problem)[0].tolist() == [1, 2]
    assert read_solution({"x0": 1, "x1": 2, "x2": 3}, problem)[0].tolist() == [1, 2]
    assert "SDPA" in refusal(read_solution, {"x1": 1, "x2": 2}, problem, missing_zero=True)
    x, notes = read_solution({"x1": 1}, problem, missing_zero=True)
    assert x.tolist() == [0, 1]
    assert "problem's own" in notes[0]


def test_entries_of_matrix_variables(put):
    problem = registry.read(put("p.cbf", cbf(PSDVAR="1|2", VAR="1 1|L+ 1", OBJACOORD="1|0 1")))
    point = [7.0, 2.0, 1.0, 3.0]
    for names in (["x0", "X0.0.0", "X0.1.0", "X0.1.1"], ["x1", "x2", "x3", "x4"]):
        assert read_solution(dict(zip(names, point, strict=True)), problem)[0].tolist() == point


def test_csdp_answers_an_mps_problem_by_position(put):
    x, notes = read_solution(put("x.sol", "5.5 0.0 \n1 1 1 1 2.0e-01 \n"), registry.read(put("p.mps", two_columns())))
    assert x.tolist() == [5.5, 0]
    assert "by position" in notes[0]


def test_absent_variables_are_zero_on_request(put):
    problem = registry.read(put("p.mps", mps()))
    assert "no value for 'x'" in refusal(read_solution, {"y": 2}, problem)
    assert np.array_equal(read_solution({"y": 2}, problem, missing_zero=True)[0], [0, 2])
    assert "no value" in refusal(read_solution, {"z": 2}, problem, missing_zero=True)

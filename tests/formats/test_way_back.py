"""Rewrites and files say where the original's variables went."""

from dataclasses import replace

import numpy as np
import pytest
from support import cbf, mps

from formats import registry
from formats.arrays import Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers import prepare
from rcli.solvers.choose import SOLVERS
from rcli.solvers.engine import Engine

SPACED = """NAME          spaced
ROWS
 N  cost
 L  cap
COLUMNS
    a b       cap       2
    a_b       cap       3
RHS
    rhs       cap       12
ENDATA
"""
MODELS = {
    "spaces": SPACED,
    "semi-continuous": mps(rest="BOUNDS\n LO bnd x 1\n SC bnd x 5"),
    "quadratic": mps(rest="QUADOBJ\n x x 2\n y y 2"),
    # The matrix inequality holds a PSDVAR's entry once the test has added to it, which takes a scalar copy.
    "matrices": cbf(PSDVAR="2|2|3", VAR="2 1|L+ 2", CON="1 1|L= 1", FCOORD="1|0 1 1 0 1", ACOORD="1|0 1 1"),
}


def model(tmp_path, text):
    (tmp_path / "model").write_text(text)
    return registry.read(tmp_path / "model")


def reversed_variables(problem):
    order = np.arange(problem.n)[::-1]
    assert not len(problem.quadratic)
    moved = replace(problem, variables=problem.variables[order], A=problem.A[:, order], c=problem.c[order])
    return Rewritten(moved, order)


def with_one_more(problem):
    builder = Builder(problem)
    builder.add_variables(1, lower=7, upper=7)
    return Rewritten.extending(problem, builder.build())


def test_a_chain_finds_its_way_back(tmp_path):
    problem = model(tmp_path, mps())
    done = chain(problem, with_one_more, reversed_variables, prepare.without_objective, with_one_more)
    assert done.problem.variables.names.tolist() == [b"", b"y", b"x", b""]
    assert done.back([10, 20, 30, 40]).tolist() == [30, 20]


def test_a_step_may_not_add_variables_without_a_way_back(tmp_path):
    with pytest.raises(AssertionError, match="way back"):
        chain(model(tmp_path, mps()), lambda problem: with_one_more(problem).problem)


@pytest.mark.parametrize("format", registry.WRITABLE)
@pytest.mark.parametrize("name", MODELS)
def test_places_are_those_of_the_file_read_back(tmp_path, name, format):
    problem = model(tmp_path, MODELS[name])
    builder = Builder(problem)
    added = builder.add_variables(2)
    builder.add(Constraints.new(1, Kind.Q, size=3), Terms.of([0, 1, 1, 2], [added[0], 0, 1, added[1]], 1))
    if name == "matrices":
        builder.add(Constraints.new(1, Kind.PSD, size=3), Terms.of([0, 1, 2], [added[0], 3, 0], 1))
    problem = builder.build()
    problem = replace(problem, c=np.arange(2.0, problem.n + 2))  # Each variable is known by its cost.
    if name == "matrices" and format.startswith(("mps", "lp")):
        with pytest.raises(registry.InputError, match=r"(MPS|LP) can't hold"):
            registry.variable_places(problem, format)
        return
    registry.write(problem, tmp_path / "written", format)
    written = registry.read(tmp_path / "written", format if format in registry.READABLE else None)
    names, positions = registry.variable_places(problem, format)
    assert written.c[positions].tolist() == problem.c.tolist()
    assert written.variables.names[positions].tolist() == names.tolist()
    if (name, format) == ("matrices", "cbf"):
        assert names[[0, 3, 11]].tolist() == [b"x0", b"X0.1.0", b"x2"]
        assert positions[[0, 3, 11]].tolist() == [0, 6, 2]
    if (name, format) == ("spaces", "mps"):
        assert names[:2].tolist() == [b"a_b_", b"a_b"]


@pytest.mark.parametrize(
    ("solver", "text", "status", "x"),
    [
        ("clarabel", mps(), "optimal", [6, 0]),
        ("highs", mps(rhs=" rhs cap 13", rest="BOUNDS\n UI bnd x 4\n UI bnd y 1"), "optimal", [4, 1]),
        ("highs", mps(rows=" G cap"), "unbounded", None),
        ("clarabel", mps(rhs=" rhs cap -1"), "infeasible", None),
    ],
)
def test_the_engine_follows_rewrites_that_move_variables(tmp_path, monkeypatch, solver, text, status, x):
    def shuffling(step):
        return lambda problem: chain(problem, step, with_one_more, reversed_variables)

    monkeypatch.setattr(prepare, "standard_form", shuffling(prepare.standard_form))
    monkeypatch.setattr(SOLVERS[solver], "lower", shuffling(SOLVERS[solver].lower))
    answer = Engine(solver).solve(model(tmp_path, text))
    assert answer.status == status
    assert answer.x == (None if x is None else pytest.approx(x, abs=1e-6))

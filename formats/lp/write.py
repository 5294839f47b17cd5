"""Write the LP format, in the spelling that CPLEX, Gurobi, HiGHS, SCIP and GLPK all read alike. One term to a line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms, mask, owners, runs
from formats.builder import Builder
from formats.cones import Kind
from formats.lp.names import respelled
from formats.names import compose, name_added, unused
from formats.problem import OBJECTIVE, Problem, Quadratic
from formats.render import Lookup, comments, lines, spell
from formats.rewrites.cone_to_quadratic import cones_to_quadratic_rows
from formats.rewrites.linear import split_ranges
from formats.rewrites.linear_images import duals_to_primal, tiny_cones_to_rows
from formats.rewrites.power import power_to_second_order
from formats.rewrites.refusals import refuse_beyond_rows
from formats.rewrites.rewritten import Rewritten, chain

_RELATIONS = np.array([b" >= ", b" >= ", b" <= ", b" = "])  # in the order of Kind


def fit(problem: Problem, format: str) -> tuple[Rewritten, list[str]]:
    as_rows = tiny_cones_to_rows, duals_to_primal, power_to_second_order, cones_to_quadratic_rows, split_ranges
    fitted = chain(problem, *as_rows, _constant_as_column, name_added)
    problem = fitted.problem
    refuse_beyond_rows(problem, "LP")
    old = np.append(problem.constraints.names, problem.objective_name or unused(b"obj", problem.constraints.names))
    old = np.append(old, np.array([members.name for members in problem.sos], "S"))
    rows = respelled(old)
    columns = respelled(problem.variables.names)
    count = len(problem.constraints)
    renamed = replace(
        problem,
        variables=replace(problem.variables, names=columns),
        constraints=replace(problem.constraints, names=rows[:count]),
        objective_name=bytes(rows[count]),
        sos=tuple(replace(members, name=name) for members, name in zip(problem.sos, rows[count + 1 :], strict=True)),
    )
    before = np.append(problem.variables.names, old)
    after = np.append(columns, rows)
    changed = np.flatnonzero(before != after)
    notes = []
    if len(changed):
        example = f"'{before[changed[0]].decode()}' as '{after[changed[0]].decode()}'"
        notes.append(f"Names that some readers of LP refuse are respelled ({len(changed):,}), such as {example}.")
    return replace(fitted, problem=renamed), notes


def variable_places(problem: Problem) -> tuple[Array, Array]:
    return problem.variables.names, np.arange(problem.n)


def _constant_as_column(problem: Problem) -> Rewritten:
    if not problem.c0:
        return Rewritten.unchanged(problem)
    builder = Builder(replace(problem, c0=0.0))
    builder.add_costs(Terms.of(0, builder.add_variables(1, lower=1, upper=1), problem.c0))
    return Rewritten.extending(problem, builder.build())


def write(problem: Problem, format: str, header: list[str]) -> Iterator[bytes]:
    table = problem.constraints
    names = problem.variables.names
    q = problem.quadratic
    yield from comments("\\", header)
    yield b"Maximize\n" if problem.maximize else b"Minimize\n"
    # Readers number the variables as they meet them, so the objective lists every one.
    costs = Terms.of(0, np.arange(problem.n), problem.c)
    squares = q[q.owner == OBJECTIVE]
    squares = replace(squares, owner=squares.owner + 1, value=2 * squares.value)
    label = np.array([b" %s:" % problem.objective_name])
    ending = np.array([b" / 2" if len(squares) else b""])
    yield from _sums(label, costs, squares, ending, names)

    yield b"Subject To\n"
    switch = compose(b" ", names[table.trigger], np.where(table.trigger_value, b" = 1 ->", b" = 0 ->"))
    labels = compose(b" ", table.names, b":", np.where(table.trigger >= 0, switch, b""))
    endings = compose(_RELATIONS[table.kind], np.where(table.kind == Kind.FREE, -1e30, -problem.b))
    count = np.diff(problem.A.indptr)
    empty = np.flatnonzero((count == 0) & ~mask(q.owner, len(table) + 1)[:-1])
    terms = Terms.join([Terms(owners(count), problem.A.indices, problem.A.data), Terms.of(empty, 0, 0)])
    yield from _sums(labels, terms, q[q.owner != OBJECTIVE], endings, names)
    yield from _declarations(problem)
    yield b"End\n"


def _sums(labels: Array, terms: Terms, products: Quadratic, endings: Array, names: Array) -> Iterator[bytes]:
    """For each row: its label, its linear terms, its products in brackets, and its ending."""
    second = np.append(np.full(len(terms), -1), products.i)
    terms = Terms.join([terms, Terms(products.owner, products.j, products.value)])
    if (np.diff(terms.row) < 0).any():
        order = np.argsort(terms.row, kind="stable")
        terms = terms[order]
        second = second[order]
    if not len(terms):
        return
    first, count = runs(terms.row)
    label, ending = np.full((2, len(terms)), -1)
    label[first] = ending[first + count - 1] = terms.row[first]
    is_product = second >= 0
    opens = is_product & ((label >= 0) | ~np.roll(is_product, 1))
    signs = np.array([b" + ", b" - ", b" + [ ", b" + [ - "])
    yield from lines(
        Lookup(np.append(labels, b""), label),
        Lookup(signs, 2 * opens + (terms.value < 0)),
        np.abs(terms.value),
        b" ",
        Lookup(names, terms.col),
        Lookup(np.append(compose(b" * ", names) if len(products) else names[:0], b""), second),
        Lookup(np.array([b"", b" ]"]), (is_product & (ending >= 0)).astype(int)),
        Lookup(np.append(endings, b""), ending),
    )


def _declarations(problem: Problem) -> Iterator[bytes]:
    variables = problem.variables
    binary = variables.integer & (variables.lower == 0) & (variables.upper == 1) & ~variables.semi
    bounded = variables[~binary & ((variables.lower != 0) | np.isfinite(variables.upper))]
    if len(bounded):
        yield b"Bounds\n"
        lower = np.where(np.isfinite(bounded.lower), spell(bounded.lower), b"-inf")
        upper = np.where(np.isfinite(bounded.upper), spell(bounded.upper), b"+inf")
        yield from lines(b" ", lower, b" <= ", bounded.names, b" <= ", upper)
    lists = {b"General": variables.integer & ~binary, b"Binary": binary, b"Semi-continuous": variables.semi}
    for keyword, chosen in lists.items():
        if chosen.any():
            yield keyword + b"\n"
            yield from lines(b" ", variables.names[chosen])
    if problem.sos:
        yield b"SOS\n"
    for members in problem.sos:
        yield b" %s: S%d::\n" % (members.name, members.order)
        yield from lines(b"  ", variables.names[members.columns], b":", members.weights)

"""Write the LP format, in the spelling that CPLEX, Gurobi, HiGHS, SCIP and GLPK all read alike. One term to a line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import Indices, Terms, Texts, mask, owners, runs
from formats.builder import Builder
from formats.cones import Kind
from formats.lp.names import respelled
from formats.names import compose, name_added, row_names
from formats.problem import OBJECTIVE, Problem, Quadratic
from formats.render import Lookup, comments, lines, spell
from formats.rewrites.cone_to_quadratic import cones_to_quadratic_rows
from formats.rewrites.linear import split_ranges
from formats.rewrites.linear_images import duals_to_primal, tiny_cones_to_rows
from formats.rewrites.power import power_to_second_order
from formats.rewrites.refusals import refuse_beyond_rows
from formats.rewrites.rewritten import Rewritten, chain

_RELATIONS = np.array([b" >= ", b" >= ", b" <= ", b" = "])  # in the order of Kind
_NO_LIMIT = -1e30  # A free row is written as at least this.
_SIGNS = np.array([b" + ", b" - ", b" + [ ", b" + [ - "])  # The last two open a row's products.


def fit(problem: Problem, format: str) -> tuple[Rewritten, list[str]]:
    """The problem as LP can hold it, and notes on what changed."""
    fitted = chain(
        problem,
        tiny_cones_to_rows,
        duals_to_primal,
        power_to_second_order,
        cones_to_quadratic_rows,
        split_ranges,
        _constant_as_column,
        name_added,
    )
    refuse_beyond_rows(fitted.problem, "LP")
    renamed, notes = _with_legal_names(fitted.problem)
    return replace(fitted, problem=renamed), notes


def _with_legal_names(problem: Problem) -> tuple[Problem, list[str]]:
    """The problem with names that every reader takes, and a note if any had to change."""
    old_labels = np.append(row_names(problem), np.array([members.name for members in problem.sos], "S"))
    labels = respelled(old_labels)
    columns = respelled(problem.variables.names)
    count = len(problem.constraints)
    renamed = replace(
        problem,
        variables=replace(problem.variables, names=columns),
        constraints=replace(problem.constraints, names=labels[:count]),
        objective_name=bytes(labels[count]),
        sos=tuple(replace(members, name=name) for members, name in zip(problem.sos, labels[count + 1 :], strict=True)),
    )
    before = np.append(problem.variables.names, old_labels)
    after = np.append(columns, labels)
    changed = np.flatnonzero(before != after)
    if not len(changed):
        return renamed, []
    example = f"'{before[changed[0]].decode()}' as '{after[changed[0]].decode()}'"
    return renamed, [f"Names that some readers of LP refuse are respelled ({len(changed):,}), such as {example}."]


def variable_places(problem: Problem) -> tuple[Texts, Indices]:
    """The name and position in the file of each variable of a fitted problem."""
    return problem.variables.names, np.arange(problem.n)


def _constant_as_column(problem: Problem) -> Rewritten:
    """Make the objective's constant the cost of a variable fixed at 1, since not every reader takes a constant."""
    if not problem.c0:
        return Rewritten.unchanged(problem)
    builder = Builder(replace(problem, c0=0.0))
    builder.add_costs(Terms.of(0, builder.add_variables(1, lower=1, upper=1), problem.c0))
    return Rewritten.extending(problem, builder.build())


def write(problem: Problem, format: str, header: list[str]) -> Iterator[bytes]:
    yield from comments("\\", header)
    yield from _objective(problem)
    yield from _rows(problem)
    yield from _declarations(problem)
    yield b"End\n"


def _objective(problem: Problem) -> Iterator[bytes]:
    yield b"Maximize\n" if problem.maximize else b"Minimize\n"
    # Readers number the variables as they meet them, so the objective lists every one.
    costs = Terms.of(0, np.arange(problem.n), problem.c)
    q = problem.quadratic[problem.quadratic.owner == OBJECTIVE]
    doubled = replace(q, owner=np.zeros_like(q.owner), value=2 * q.value)
    label = np.array([b" %s:" % problem.objective_name])
    ending = np.array([b" / 2" if len(q) else b""])
    yield from _sums(label, costs, doubled, ending, problem.variables.names)


def _rows(problem: Problem) -> Iterator[bytes]:
    table = problem.constraints
    names = problem.variables.names
    q = problem.quadratic
    yield b"Subject To\n"
    indicators = compose(b" ", names[table.trigger], np.where(table.trigger_value, b" = 1 ->", b" = 0 ->"))
    labels = compose(b" ", table.names, b":", np.where(table.trigger >= 0, indicators, b""))
    endings = compose(_RELATIONS[table.kind], np.where(table.kind == Kind.FREE, _NO_LIMIT, -problem.b))
    count = np.diff(problem.A.indptr)
    has_products = mask(q.owner, len(table) + 1)[:-1]  # The last place takes the objective's.
    empty = np.flatnonzero((count == 0) & ~has_products)  # Each gets a term with the coefficient 0.
    terms = Terms.join([Terms(owners(count), problem.A.indices, problem.A.data), Terms.of(empty, 0, 0)])
    yield from _sums(labels, terms, q[q.owner != OBJECTIVE], endings, names)


def _sums(labels: Texts, terms: Terms, products: Quadratic, endings: Texts, names: Texts) -> Iterator[bytes]:
    """For each row: its label, its linear terms, its products in brackets, and its ending.

    Every line has all the fields. The index -1 picks the empty text that is appended to a field's table.
    """
    second = np.append(np.full(len(terms), -1), products.i)  # each term's second variable
    terms = Terms.join([terms, Terms(products.owner, products.j, products.value)])
    if (np.diff(terms.row) < 0).any():
        order = np.argsort(terms.row, kind="stable")
        terms = terms[order]
        second = second[order]
    if not len(terms):
        return
    first, count = runs(terms.row)
    label = np.full(len(terms), -1)
    label[first] = terms.row[first]
    ending = np.full(len(terms), -1)
    ending[first + count - 1] = terms.row[first]
    is_product = second >= 0
    opens_bracket = is_product & ((label >= 0) | ~np.roll(is_product, 1))
    sign = np.where(opens_bracket, 2, 0)
    sign[terms.value < 0] += 1
    closes_bracket = is_product & (ending >= 0)
    second_factors = compose(b" * ", names) if len(products) else names[:0]
    yield from lines(
        Lookup(np.append(labels, b""), label),
        Lookup(_SIGNS, sign),
        np.abs(terms.value),
        b" ",
        Lookup(names, terms.col),
        Lookup(np.append(second_factors, b""), second),
        Lookup(np.array([b"", b" ]"]), closes_bracket.astype(int)),
        Lookup(np.append(endings, b""), ending),
    )


def _declarations(problem: Problem) -> Iterator[bytes]:
    """The sections after the rows."""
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

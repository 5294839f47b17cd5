"""Write SDPA in the plain spelling that CSDP, SDPA, DSDP and QICS all read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from formats import limits
from formats.arrays import (
    CONSTANT,
    Indices,
    Terms,
    Texts,
    by_columns,
    column_runs,
    mask,
    matrix_order,
    offsets,
    owners,
    runs,
    unpacked,
)
from formats.builder import Builder, keep_constraints
from formats.cones import Kind
from formats.problem import Constraints, Problem
from formats.render import comments, lines, spaced, spell
from formats.rewrites.cone_to_lmi import cones_to_lmis
from formats.rewrites.discrete import refuse_logic, semi_to_binary
from formats.rewrites.linear import bounds_to_rows, nonnegative_rows
from formats.rewrites.linear_images import duals_to_primal, tiny_cones_to_rows
from formats.rewrites.power import power_to_second_order
from formats.rewrites.quadratic_to_cone import all_quadratics_to_cones
from formats.rewrites.rewritten import Rewritten, chain
from formats.sdpa.blocks import dense_places, row_counts, row_in_block
from formats.sdpa.read import variable_names
from formats.tokens import CHUNK


def fit(problem: Problem, format: str) -> tuple[Rewritten, list[str]]:
    """The problem as SDPA can hold it, and notes on what changed."""
    fitted = chain(
        problem,
        semi_to_binary,
        partial(_refuse_unwritable, format=format),
        all_quadratics_to_cones,
        duals_to_primal,
        power_to_second_order,
        tiny_cones_to_rows,
        cones_to_lmis,
        bounds_to_rows,
        nonnegative_rows,
        _use_every_variable,
        _in_blocks,
    )
    problem = fitted.problem
    if format == "sdpa-dense":
        cells = (problem.n + 1.0) * 2 * len(problem.b)
        limits.enforce("rows", cells, "The count of numbers in the dense file", problem.path)
    minimised = replace(problem, c=problem.sense * problem.c, c0=0.0, maximize=False)
    return replace(fitted, problem=minimised), _notes(problem)


def _notes(problem: Problem) -> list[str]:
    notes = []
    if problem.maximize or problem.c0:
        value = "-v" if problem.maximize else "v"
        constant = f" + ({problem.c0!r})" if problem.c0 else ""
        notes.append(f"SDPA minimises with no constant. For its optimum v, the objective is {value}{constant}.")
    if problem.variables.integer.any():
        notes.append("Only SCIP-SDP and rcli enforce *INTEGER; other solvers relax it.")
    return notes


def variable_places(problem: Problem) -> tuple[Texts, Indices]:
    """The name and position in the file of each variable of a fitted problem."""
    return variable_names(problem.n), np.arange(problem.n)


def _refuse_unwritable(problem: Problem, format: str) -> Problem:
    if problem.format != "sdpa" or format != "sdpa":  # Only a sparse file's own indicators can be written back.
        refuse_logic(problem, "SDPA")
    exponential = problem.constraints.where(Kind.EXP, Kind.EXP_DUAL)
    if len(exponential):
        k = exponential[0]
        raise problem.refuse(f"SDPA can't hold the {problem.cone(k).title} {problem.label(k)}. Write CBF instead.")
    return problem


def _use_every_variable(problem: Problem) -> Problem:
    """Bound each variable that has no entries, as CSDP refuses those.

    The bound is on the side that the objective moves away from, so it changes no optimum.
    """
    used = mask(problem.A.indices, problem.n) | mask(problem.constraints.trigger, problem.n + 1)[:-1]
    unused = np.flatnonzero(~used)
    builder = Builder(problem)
    side = np.where(problem.sense * problem.c[unused] > 0, -1, 1)
    builder.add(Constraints.new(len(unused), Kind.GE), Terms.of(np.arange(len(unused)), unused, side))
    return builder.build()


def _in_blocks(problem: Problem) -> Problem:
    """Number the blocks and sort by them. New rows join the last diagonal block, as SCIP-SDP takes only one."""
    table = problem.constraints
    block = table.block.astype(int)
    matrices = np.flatnonzero((block == 0) & ~table.linear)
    block[matrices] = np.abs(block).max() + 1 + np.arange(len(matrices))
    has_diagonal_block = block.min() < 0
    block[block == 0] = block.min() if has_diagonal_block else -(block.max() + 1)
    problem = replace(problem, constraints=replace(table, block=block))
    return keep_constraints(problem, np.argsort(np.abs(block), kind="stable"))


def block_sizes(problem: Problem) -> Indices:
    """The block structure of a fitted problem, as the header gives it."""
    table = problem.constraints
    first, count = runs(table.block)
    return np.where(table.block[first] < 0, -count, matrix_order(table.size[first]))


def write(problem: Problem, format: str, header: list[str]) -> Iterator[bytes]:
    sizes = block_sizes(problem)
    yield from comments("*", header)
    yield b"%d\n%d\n" % (problem.n, len(sizes))
    for numbers in (sizes, problem.c):
        yield b"".join(lines(numbers)).replace(b"\n", b" ")[:-1] + b"\n"
    yield from _dense(problem, sizes) if format == "sdpa-dense" else _sparse(problem, sizes)
    if problem.variables.integer.any():
        yield b"*INTEGER\n"
        yield from lines(b"*", np.flatnonzero(problem.variables.integer) + 1)


def _entries(problem: Problem) -> Iterator[Terms]:
    """The entries in the file's order, with column k − 1 for F_k.

    They come some columns at a time, as a copy of them all would double the memory.
    """
    constant = np.flatnonzero(problem.b)
    yield Terms.of(constant, CONSTANT, -problem.b[constant])
    columns = by_columns(problem.A)
    for at, end in column_runs(columns.indptr, CHUNK):
        edges = columns.indptr[at : end + 1]
        part = slice(edges[0], edges[-1])
        yield Terms.of(columns.indices[part], at + owners(np.diff(edges)), columns.data[part])
    trigger = problem.constraints.trigger
    switched = np.flatnonzero(trigger >= 0)
    yield Terms.of(problem.start[switched], -trigger[switched] - 2, 1)  # written as the matrix −(trigger + 1)


def _sparse(problem: Problem, sizes: Indices) -> Iterator[bytes]:
    """A line `matrix block i j value` for each entry of the upper triangles."""
    start = offsets(row_counts(sizes))
    for terms in _entries(problem):
        block = np.searchsorted(start, terms.row, side="right") - 1
        position = terms.row - start[block]
        i = j = position
        in_matrix = sizes[block] > 0
        if in_matrix.any():
            high, low = unpacked(position)
            i = np.where(in_matrix, low, position)
            j = np.where(in_matrix, high, position)
        yield from spaced(terms.col + 1, block + 1, i + 1, j + 1, terms.value)


def _dense(problem: Problem, sizes: Indices) -> Iterator[bytes]:
    """Every matrix in full, with a line for each row of a block, and one for a diagonal block."""
    block, i, j = dense_places(sizes)
    size = sizes[block]
    row = offsets(row_counts(sizes))[block] + row_in_block(size, i, j)
    ending = np.where(j == np.abs(size) - 1, b"\n", b" ")
    terms = Terms.join(list(_entries(problem)))
    values = np.zeros((problem.n + 1, len(problem.b)))
    values[terms.col + 1, terms.row] = terms.value
    for matrix in values:
        yield b"".join(np.strings.add(spell(matrix[row]), ending).tolist())

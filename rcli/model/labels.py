"""How files, messages and reports name an error. Labels are made on demand."""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Indices, Texts, unpacked
from formats.cones import Kind
from formats.names import compose
from formats.registry import FORMATS
from rcli.model.uncertain import UncertainModel


def positions_of(model: UncertainModel, slot: Indices) -> tuple[Indices, Indices]:
    """Each slot's `at`: a member or a factor's row, or a matrix's row and column; -1 for a part that it lacks."""
    targets = model.targets
    target = model.target_of_slot[slot]
    member = slot - targets.first_slot[target]
    table = model.row_form.constraints[targets.constraint[target]]
    is_matrix = table.kind == Kind.PSD
    base = FORMATS[model.problem.format].base
    matrix_row, matrix_col = unpacked(member)
    factor_row = member - 1  # A row's first slot is its linear part, and those after it are its factor's rows.
    row = np.select([is_matrix, table.linear], [matrix_row + base, factor_row], member)
    col = np.where(is_matrix, matrix_col + base, -1)
    return row, col


def number_labels(model: UncertainModel, slot: Indices, col: Indices) -> Texts:
    """`cap` for a constant and `cap:steel` for a coefficient, then `@2` or `@1,2` for a member of a cone."""
    row, column = positions_of(model, slot)
    return compose(
        model.targets.names[model.target_of_slot[slot]],
        np.where(col == CONSTANT, b"", compose(b":", model.problem.variables.names[col])),
        np.where(row < 0, b"", compose(b"@", row)),
        np.where(column < 0, b"", compose(b",", column)),
    )


def observed_labels(model: UncertainModel) -> Texts:
    """The label of every ξ."""
    single = model.errors.single
    return np.concatenate([number_labels(model, single.row, single.col), model.errors.named.labels])


def error_labels(model: UncertainModel, error: Indices) -> Texts:
    """The labels of these z."""
    errors = model.errors
    is_single = error < len(errors.single)
    single = errors.single[error[is_single]]
    of_single = number_labels(model, single.row, single.col)
    labels = np.zeros(len(error), np.promote_types(of_single.dtype, errors.linked_labels.dtype))
    labels[is_single] = of_single
    labels[~is_single] = errors.linked_labels[error[~is_single] - len(errors.single)]
    return labels

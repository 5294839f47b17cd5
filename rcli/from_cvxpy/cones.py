"""CVXPY's conic constraints, with their members in the order that `Problem` has."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

from formats.arrays import Floats, Indices
from formats.cones import Kind
from formats.errors import InputError
from rcli.from_cvxpy.leaves import dense


@dataclass(frozen=True, eq=False)
class Block:
    """Cones of one kind and size. Their members are entries of the expressions, as `_entries` counts those."""

    kind: Kind
    expressions: list[Any]
    members: Indices  # a row for each cone
    shape: tuple[int, ...]  # for the cones' labels
    mirrored: Indices | None = None  # CVXPY constrains a matrix's symmetric part: the mean with these entries.
    weights: Floats | None = None  # a row for each power cone


def linear_block(kind: Kind, expression: Any) -> Block:
    (entries,) = _entries([expression])
    return Block(kind, [expression], entries.reshape(-1, 1), expression.shape)


def block_of(constraint: Any, name: str) -> Block:
    """For a constraint with affine arguments."""
    if isinstance(constraint, Equality | cp.Zero):
        return linear_block(Kind.EQ, constraint.expr)
    if isinstance(constraint, Inequality | cp.NonPos):
        return linear_block(Kind.GE, -constraint.expr)
    if isinstance(constraint, cp.NonNeg):
        return linear_block(Kind.GE, constraint.expr)

    args = constraint.args
    entries = _entries(args)
    if isinstance(constraint, cp.PSD):
        (matrix,) = entries
        i, j = np.tril_indices(matrix.shape[-1])
        lower = matrix[..., i, j].reshape(-1, len(i))
        return Block(Kind.PSD, args, lower, matrix.shape[:-2], matrix[..., j, i].reshape(lower.shape))
    if isinstance(constraint, cp.ExpCone):
        return Block(Kind.EXP, args, np.column_stack([each.ravel() for each in entries[::-1]]), args[0].shape)
    if isinstance(constraint, cp.PowCone3D):
        members = np.column_stack([each.ravel() for each in entries])
        alpha = np.broadcast_to(dense(constraint.alpha.value).ravel(), len(members))
        return Block(Kind.POW, args, members, args[0].shape, weights=np.column_stack([alpha, 1 - alpha]))
    if isinstance(constraint, cp.SOC) and args[1].ndim <= 2:
        members = np.column_stack([entries[0].ravel(), _by_cone(entries[1], constraint.axis)])
        return Block(Kind.Q, args, members, _shape(members))
    if isinstance(constraint, cp.PowConeND) and args[0].ndim <= 2:
        members = np.column_stack([_by_cone(entries[0], constraint.axis), entries[1].ravel()])
        weights = _by_cone(dense(constraint.alpha.value), constraint.axis)
        return Block(Kind.POW, args, members, _shape(members), weights=weights)
    raise InputError(f"'{name}' needs a {type(constraint).__name__} constraint, which rcli has no cone for.")


def _entries(expressions: list[Any]) -> list[Indices]:
    """The entries' numbers, in each expression's shape. CVXPY stacks expressions column by column."""
    starts = np.cumsum([0, *(each.size for each in expressions)])
    return [(starts[k] + np.arange(each.size)).reshape(each.shape, order="F") for k, each in enumerate(expressions)]


def _by_cone(array: Any, axis: int) -> Any:
    if array.ndim < 2:
        return array.reshape(1, -1)
    return array.T if axis == 0 else array


def _shape(members: Indices) -> tuple[int, ...]:
    return () if len(members) == 1 else (len(members),)

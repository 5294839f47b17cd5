"""The pieces as a table of constraints, with a row for each member."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.cones import Kind
from formats.names import encoded
from formats.problem import Constraints
from rcli.from_cvxpy.canonical import Piece
from rcli.from_cvxpy.leaves import labels_of


def members_of(pieces: list[Piece]) -> sp.csr_array:
    """From the entries of the expressions to the members of the cones, and then the objective.

    Each member is the mean of an entry and its mirror image. Outside a PSD cone, an entry is its own mirror image.
    """
    own = []
    mirrored = []
    count = 0
    for block in (piece.block for piece in pieces):
        own.append(count + block.members.ravel())
        mirrored.append(own[-1] if block.mirrored is None else count + block.mirrored.ravel())
        count += sum(each.size for each in block.expressions)
    entry = np.concatenate([*own, [count], *mirrored, [count]])
    member = np.tile(np.arange(len(entry) // 2), 2)
    return sp.csr_array((np.full(len(entry), 0.5), (member, entry)), shape=(len(entry) // 2, count + 1))


def constraints_of(pieces: list[Piece]) -> tuple[Constraints, tuple[tuple[float, ...], ...]]:
    weights: dict[tuple[float, ...], int] = {}
    tables = [Constraints.new(0, Kind.GE)]
    for name, _, block, _ in pieces:
        count, size = block.members.shape
        names = encoded(labels_of(name, block.shape))
        table = Constraints.new(count, block.kind, size=size, names=names)
        if block.weights is not None:
            table.weights[:] = [weights.setdefault(tuple(row), len(weights)) for row in block.weights.tolist()]
        tables.append(table)
    return Constraints.join(tables), tuple(weights)

"""SDPA's block structure. A block's size is its order, negated if the block is diagonal."""

from __future__ import annotations

import numpy as np

from formats.arrays import Indices, owners, packed, ranges


def row_counts(sizes: Indices) -> Indices:
    """How many of a problem's rows each block takes: its diagonal, or its lower triangle."""
    return np.where(sizes < 0, -sizes, packed(sizes, 0))


def dense_counts(sizes: Indices) -> Indices:
    """How many numbers each block takes in a dense file: its diagonal, or all of it."""
    return np.where(sizes < 0, -sizes, sizes * sizes)


def dense_places(sizes: Indices) -> tuple[Indices, Indices, Indices]:
    """The block, row and column of each number of one matrix in a dense file."""
    counts = dense_counts(sizes)
    block = owners(counts)
    position = ranges(0, counts)
    size = sizes[block]
    i = np.where(size < 0, position, position // size)
    j = np.where(size < 0, position, position % size)
    return block, i, j


def row_in_block(size: Indices, i: Indices, j: Indices) -> Indices:
    """Which of its block's rows in a problem each entry (i, j) is, given that block's size."""
    return np.where(size < 0, i, packed(i, j))

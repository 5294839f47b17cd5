"""Read the Conic Benchmark Format. A PSDVAR becomes the variables of its lower triangle, after the scalars.

The rows are those of CON, then the members of VAR's cones, then the PSDCONs, then the PSDVARs.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import (
    CONSTANT,
    Flags,
    Floats,
    Indices,
    Terms,
    Texts,
    mask,
    offsets,
    owners,
    packed,
    ranges,
    unpacked,
)
from formats.cbf.domains import Domains, matrix_orders
from formats.cbf.items import Item, read_items
from formats.cones import Kind
from formats.names import compose
from formats.problem import Constraints, Problem, Variables
from formats.tokens import Tokens

_VERSIONS = 4  # numbered from 1


class _Matrices:
    """Symmetric matrices whose triangles are numbered one after another from `first`."""

    def __init__(self, tokens: Tokens, order: Indices, first: int, what: str) -> None:
        self.tokens = tokens
        self.order = order
        self.what = what
        self.size = order * (order + 1) // 2
        self.start = first + offsets(self.size)

    def locate(self, matrix_at: Indices, entry_at: Indices) -> tuple[Indices, Flags]:
        """The number of each entry, and whether it is off the diagonal, given the tokens of its matrix and its row."""
        matrix = self.tokens.indices(matrix_at, 0, len(self.order), self.what)
        row = self.tokens.indices(entry_at, 0, self.order[matrix], "matrix index")
        col = self.tokens.indices(entry_at + 1, 0, self.order[matrix], "matrix index")
        return self.start[matrix] + packed(row, col), row != col

    def constraints(self, prefix: bytes, implicit: bool) -> Constraints:
        names = compose(prefix, np.arange(len(self.size)))
        return Constraints.new(len(self.size), Kind.PSD, size=self.size, names=names, implicit=implicit)


class _Reader:
    """What a file declares, with which its coordinates are read."""

    def __init__(self, tokens: Tokens, items: dict[str, Item]) -> None:
        self.tokens = tokens
        self.at = {keyword: item.at for keyword, item in items.items()}
        self.domains = Domains(tokens, items)
        self.row_domains = self.domains.read(items["CON"], "rows", b"row", b"cone")
        self.variable_domains = self.domains.read(items["VAR"], "variables", b"", b"varcone")
        self.row_count = int(self.row_domains.size.sum())
        self.scalar_count = int(self.variable_domains.size.sum())
        self.in_cone = np.flatnonzero(np.repeat(~self.variable_domains.linear, self.variable_domains.size))
        first_lmi_row = self.row_count + len(self.in_cone)
        self.lmis = _Matrices(tokens, matrix_orders(tokens, items["PSDCON"], "rows"), first_lmi_row, "PSDCON")
        orders = matrix_orders(tokens, items["PSDVAR"], "variables")
        self.matrices = _Matrices(tokens, orders, self.scalar_count, "PSDVAR")
        self.n = int(self.matrices.start[-1])

    def variables_at(self, at: Indices) -> Indices:
        return self.tokens.indices(at, 0, self.scalar_count, "variable")

    def _rows_at(self, at: Indices) -> Indices:
        return self.tokens.indices(at, 0, self.row_count, "row")

    def _terms(
        self, keyword: str, row: Indices | int, col: Indices | int, value_field: int, doubled: Flags | bool = False
    ) -> Terms:
        """An item's coordinates as terms. One off the diagonal of F sets two entries, so <F, X> has it `doubled`."""
        at = self.at[keyword]
        terms = Terms.of(row, col, self.tokens.numbers(at + value_field) * np.where(doubled, 2, 1))
        message = f"This position of {keyword}, or its mirror, was given before. CBF doesn't add them; keep one."
        self.tokens.reject_repeats([terms.row, terms.col], at, message)
        return terms

    def coefficients(self) -> tuple[sp.csr_array, Floats, Floats]:
        """A, b and c."""
        at = self.at
        entry, doubled = self.matrices.locate(at["FCOORD"] + 1, at["FCOORD"] + 2)
        cost_entry, cost_doubled = self.matrices.locate(at["OBJFCOORD"], at["OBJFCOORD"] + 1)
        first_psdvar_row = int(self.lmis.start[-1])
        entries = np.arange(self.n - self.scalar_count)
        A, b = Terms.join(
            [
                self._terms("ACOORD", self._rows_at(at["ACOORD"]), self.variables_at(at["ACOORD"] + 1), 2),
                self._terms("FCOORD", self._rows_at(at["FCOORD"]), entry, 4, doubled),
                self._terms("BCOORD", self._rows_at(at["BCOORD"]), CONSTANT, 1),
                Terms.of(self.row_count + np.arange(len(self.in_cone)), self.in_cone, 1),
                self._terms("HCOORD", self._lmi_rows("HCOORD", 2), self.variables_at(at["HCOORD"] + 1), 4),
                self._terms("DCOORD", self._lmi_rows("DCOORD", 1), CONSTANT, 3),
                Terms.of(first_psdvar_row + entries, self.scalar_count + entries, 1),
            ]
        ).split((first_psdvar_row + len(entries), self.n))
        scalar_costs = self._terms("OBJACOORD", 0, self.variables_at(at["OBJACOORD"]), 1)
        matrix_costs = self._terms("OBJFCOORD", 0, cost_entry, 3, cost_doubled)
        costs, _ = Terms.join([scalar_costs, matrix_costs]).split((1, self.n))
        return A, b, costs.toarray()[0]

    def _lmi_rows(self, keyword: str, entry_field: int) -> Indices:
        rows, _ = self.lmis.locate(self.at[keyword], self.at[keyword] + entry_field)
        return rows

    def constraints(self) -> Constraints:
        variable_cones = self.variable_domains[~self.variable_domains.linear]
        variable_cones.implicit[:] = True
        lmis = self.lmis.constraints(b"psd", implicit=False)
        psdvars = self.matrices.constraints(b"X", implicit=True)
        return Constraints.join([self.row_domains, variable_cones, lmis, psdvars])


def read(data: bytes, path: str, format: str) -> Problem:
    tokens = Tokens(data, path)
    items = read_items(tokens)
    tokens.indices(items["VER"].at, 1, _VERSIONS, "version")
    sense = tokens.keywords(items["OBJSENSE"].at)
    tokens.reject(~np.isin(sense, [b"MIN", b"MAX"]), items["OBJSENSE"].at, "OBJSENSE must be MIN or MAX, not {}.")
    reader = _Reader(tokens, items)
    if not reader.n:
        raise tokens.error(items["OBJSENSE"].at[0], "The problem has no variable. Add VAR or PSDVAR.")
    A, b, c = reader.coefficients()
    matrices = reader.matrices
    return Problem(
        variables=_variables(reader.variable_domains, matrices, reader.variables_at(items["INT"].at)),
        constraints=reader.constraints(),
        A=A,
        b=b,
        c=c,
        c0=float(tokens.numbers(items["OBJBCOORD"].at).sum()),
        maximize=bool(sense[0] == b"MAX"),
        weights=tuple(reader.domains.weights),
        matrix_variables=tuple(zip(matrices.start[:-1].tolist(), matrices.order.tolist(), strict=True)),
        format="cbf",
        path=path,
    )


def _variables(domains: Constraints, matrices: _Matrices, integer: Indices) -> Variables:
    kind = np.repeat(domains.kind, domains.size)
    scalars = Variables.new(
        len(kind),
        lower=np.where((kind == Kind.GE) | (kind == Kind.EQ), 0, -np.inf),
        upper=np.where((kind == Kind.LE) | (kind == Kind.EQ), 0, np.inf),
        integer=mask(integer, len(kind)),
    )
    variables = Variables.join([scalars, Variables.new(int(matrices.size.sum()))])
    variables.names = variable_names(len(scalars), matrices.size)
    return variables


def variable_names(scalars: int, matrix_sizes: Indices) -> Texts:
    """x0, x1, ... for the scalars, then X0.0.0, X0.1.0, ... for the lower triangles of the PSDVARs."""
    row, col = unpacked(ranges(0, matrix_sizes))
    return np.append(compose(b"x", np.arange(scalars)), compose(b"X", owners(matrix_sizes), b".", row, b".", col))

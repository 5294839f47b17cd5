"""Read the Conic Benchmark Format. A PSDVAR becomes the variables of its lower triangle, after the scalars."""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, offsets, owners, packed, ranges, unpacked
from formats.cbf.domains import Domains, matrix_orders
from formats.cbf.items import read_items
from formats.cones import Kind
from formats.names import compose
from formats.problem import Constraints, Problem, Variables
from formats.tokens import Tokens


class _Matrices:
    """Symmetric matrices whose triangles are numbered one after another from `first`."""

    def __init__(self, tokens: Tokens, order: Array, first: int, what: str) -> None:
        self.tokens = tokens
        self.order = order
        self.what = what
        self.size = order * (order + 1) // 2
        self.start = first + offsets(self.size)

    def locate(self, matrix_at: Array, entry_at: Array) -> tuple[Array, Array]:
        """The number of each entry, and whether it is off the diagonal."""
        matrix = self.tokens.indices(matrix_at, 0, len(self.order), self.what)
        row, col = (self.tokens.indices(entry_at + k, 0, self.order[matrix], "matrix index") for k in (0, 1))
        return self.start[matrix] + packed(row, col), row != col

    def constraints(self, prefix: bytes, implicit: bool) -> Constraints:
        names = compose(prefix, np.arange(len(self.size)))
        return Constraints.new(len(self.size), Kind.PSD, size=self.size, names=names, implicit=implicit)


def read(data: bytes, path: str, format: str) -> Problem:
    tokens = Tokens(data, path)
    items = read_items(tokens)
    tokens.indices(items["VER"].at, 1, 4, "version")
    sense = tokens.keywords(items["OBJSENSE"].at)
    tokens.reject(~np.isin(sense, [b"MIN", b"MAX"]), items["OBJSENSE"].at, "OBJSENSE must be MIN or MAX, not {}.")
    domains = Domains(tokens, items)
    scalar_rows = domains.read(items["CON"], "rows", b"row", b"cone")
    declared = domains.read(items["VAR"], "variables", b"", b"varcone")
    scalars = int(declared.size.sum())
    m = int(scalar_rows.size.sum())
    variable_cones = declared[~declared.linear]
    variable_cones.implicit[:] = True
    in_cone = np.flatnonzero(np.repeat(~declared.linear, declared.size))
    lmis = _Matrices(tokens, matrix_orders(tokens, items["PSDCON"], "rows"), m + len(in_cone), "PSDCON")
    matrices = _Matrices(tokens, matrix_orders(tokens, items["PSDVAR"], "variables"), scalars, "PSDVAR")
    n = int(matrices.start[-1])
    if not n:
        raise tokens.error(items["OBJSENSE"].at[0], "The problem has no variable. Add VAR or PSDVAR.")

    def variable(at: Array) -> Array:
        return tokens.indices(at, 0, scalars, "variable")

    def row(at: Array) -> Array:
        return tokens.indices(at, 0, m, "row")

    def terms(keyword: str, rows: Array | int, cols: Array | int, field: int, doubled: Array | bool = False) -> Terms:
        at = items[keyword].at
        found = Terms.of(rows, cols, tokens.numbers(at + field) * np.where(doubled, 2, 1))
        message = f"This position of {keyword}, or its mirror, was given before. CBF doesn't add them; keep one."
        tokens.reject_repeats([found.row, found.col], at, message)
        return found

    at = {keyword: item.at for keyword, item in items.items()}
    # One coordinate sets both (r, c) and (c, r), so off the diagonal it counts twice in <F, X>.
    f_entry, f_doubled = matrices.locate(at["FCOORD"] + 1, at["FCOORD"] + 2)
    cost_entry, cost_doubled = matrices.locate(at["OBJFCOORD"], at["OBJFCOORD"] + 1)
    A, b = Terms.join(
        [
            terms("ACOORD", row(at["ACOORD"]), variable(at["ACOORD"] + 1), 2),
            terms("FCOORD", row(at["FCOORD"]), f_entry, 4, f_doubled),
            terms("BCOORD", row(at["BCOORD"]), CONSTANT, 1),
            Terms.of(m + np.arange(len(in_cone)), in_cone, 1),
            terms("HCOORD", lmis.locate(at["HCOORD"], at["HCOORD"] + 2)[0], variable(at["HCOORD"] + 1), 4),
            terms("DCOORD", lmis.locate(at["DCOORD"], at["DCOORD"] + 1)[0], CONSTANT, 3),
            Terms.of(lmis.start[-1] + np.arange(n - scalars), np.arange(scalars, n), 1),
        ]
    ).split((int(lmis.start[-1]) + n - scalars, n))
    costs = Terms.join(
        [terms("OBJACOORD", 0, variable(at["OBJACOORD"]), 1), terms("OBJFCOORD", 0, cost_entry, 3, cost_doubled)]
    )
    return Problem(
        variables=_variables(declared, matrices, variable(at["INT"])),
        constraints=Constraints.join(
            [scalar_rows, variable_cones, lmis.constraints(b"psd", False), matrices.constraints(b"X", True)]
        ),
        A=A,
        b=b,
        c=costs.split((1, n))[0].toarray()[0],
        c0=float(tokens.numbers(at["OBJBCOORD"]).sum()),
        maximize=bool(sense[0] == b"MAX"),
        weights=tuple(domains.weights),
        matrix_variables=tuple(zip(matrices.start.tolist(), matrices.order.tolist(), strict=False)),
        format="cbf",
        path=path,
    )


def _variables(declared: Constraints, matrices: _Matrices, integer: Array) -> Variables:
    kind = np.repeat(declared.kind, declared.size)
    scalars = Variables.new(
        len(kind),
        lower=np.where((kind == Kind.GE) | (kind == Kind.EQ), 0, -np.inf),
        upper=np.where((kind == Kind.LE) | (kind == Kind.EQ), 0, np.inf),
        integer=mask(integer, len(kind)),
    )
    variables = Variables.join([scalars, Variables.new(int(matrices.size.sum()))])
    variables.names = variable_names(len(scalars), matrices.size)
    return variables


def variable_names(scalars: int, matrix_sizes: Array) -> Array:
    """x0, x1, ... for the scalars, then X0.0.0, X0.1.0, ... for the lower triangles of the PSDVARs."""
    row, col = unpacked(ranges(0, matrix_sizes))
    return np.append(compose(b"x", np.arange(scalars)), compose(b"X", owners(matrix_sizes), b".", row, b".", col))

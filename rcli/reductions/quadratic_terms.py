"""Errors in the quadratic terms of a row or of the objective, x'(Q + Σ z_j·Q_j)x, become errors in linear terms.

Over scenarios, a variable t_s ≥ x'(Q + Q_s)x stands for the quadratic part in scenario s.

On a ball, Q and the Q_j are written with some convex pieces P_k, and a variable t_k ≥ x'P_k·x stands for each:

    Q = rest + Σ_k P_k,     Q_j = Σ_k c_jk·P_k,     so the quadratic part is  x'·rest·x + Σ_k (1 + Σ_j z_j·c_jk)·t_k

That is exact as long as no coefficient of a t_k turns negative in the set, which `check_sizes` makes sure of.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Indices, Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.errors import InputError
from formats.problem import Constraints, Quadratic
from formats.rewrites.quadratic_to_cone import convex_factors
from rcli.model.sets.ball import Balls
from rcli.model.uncertain import UncertainModel
from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel, Directions
from rcli.reductions.convex_pieces import Split, split_by_scenario, split_into_pieces

_ROUNDING = 1e-9


class _Piece(NamedTuple):
    target: int
    coefficients: Terms  # c_jk, by piece and z


class QuadraticTerms(Reduction):
    name = "quadratic terms as variables"

    def __init__(self, model: UncertainModel) -> None:
        super().__init__(model)
        self._on_balls: list[_Piece] = []

    def accepts(self) -> bool:
        return bool(self.model.moves_products.any())

    def apply(self, conic: ConicModel) -> ConicModel:
        model = self.model
        n = model.problem.n
        chosen = model.moves_products
        moves, z = conic.moves_of(chosen)
        target = conic.target_of_row[moves.row]
        q = conic.problem.quadratic
        builder = Builder(replace(conic.problem, quadratic=q[~np.isin(q.owner, conic.constraint[chosen])]))

        terms = [moves[moves.col < n]]
        errors = [z[moves.col < n]]
        added = {}  # the new constraints of each target
        for k in np.flatnonzero(chosen).tolist():
            own = (target == k) & (moves.col >= n)
            products = model.products[moves.col[own] - n]
            changes = Quadratic(z[own], products.i, products.j, moves.value[own])
            self._refuse_unsupported(conic, k, changes)
            first = builder.constraint_count
            new_terms, new_errors = self._replace_squares(builder, conic, k, changes)
            added[k] = np.arange(first, builder.constraint_count)
            terms.append(new_terms)
            errors.append(new_errors)

        problem = builder.build()
        for k, constraints in added.items():
            try:
                convex_factors(problem, constraints)
            except InputError:
                name = model.targets.names[k].decode()
                raise model.refuse(
                    f"The quadratic terms of '{name}' aren't convex in some export or scenario. Leave that one out."
                ) from None
        joined = Terms.join(terms)
        directions = Directions.of(conic.target_of_row[joined.row], np.concatenate(errors), joined)
        return conic.without_directions(chosen).with_directions(*directions).extended_to(problem)

    def _replace_squares(
        self, builder: Builder, conic: ConicModel, k: int, changes: Quadratic
    ) -> tuple[Terms, Indices]:
        """The owner of each of the `changes` is its z. Returns the terms that stand for them, and the z of each."""
        constraint = conic.constraint[k]
        row = conic.problem.start[constraint]
        sign = -1 if conic.problem.constraints.kind[constraint] == Kind.GE else 1  # A `≥` row is concave.
        q = conic.problem.quadratic
        nominal = q[q.owner == constraint]
        nominal = replace(nominal, value=sign * nominal.value)
        changes = replace(changes, value=sign * changes.value)

        split: Split | None
        if self.model.scenario_count[k]:
            split = split_by_scenario(nominal, changes, int(self.model.scenario_count[k]))
        else:
            split = split_into_pieces(nominal, changes)
            if split is None:
                raise self._not_convex(k)
            self._on_balls.append(_Piece(k, split.coefficients))

        t = builder.add_variables(split.piece_count, lower=0)
        bounds = builder.add(Constraints.new(split.piece_count, Kind.LE), Terms.of(np.arange(split.piece_count), t, -1))
        builder.add_quadratic(replace(split.pieces, owner=bounds[split.pieces.owner]))
        builder.add_quadratic(
            replace(split.rest, owner=np.full(len(split.rest), constraint), value=sign * split.rest.value)
        )
        builder.amend(Terms.of(row, t[split.in_nominal], sign))
        c = split.coefficients
        return Terms.of(row, t[c.row], sign * c.value), c.col

    def _refuse_unsupported(self, conic: ConicModel, k: int, changes: Quadratic) -> None:
        model = self.model
        name = model.targets.names[k].decode()
        if model.equality[k] or np.isfinite(conic.problem.constraints.width[conic.constraint[k]]):
            raise model.refuse(f"'{name}' has uncertain quadratic terms and two ends, so it isn't convex.")
        reacts = model.information and np.isin([changes.i, changes.j], model.information.variable).any()
        if model.targets.quadratic[k] or reacts:
            raise model.refuse(
                f"The quadratic terms of '{name}' differ between exports, and they also hold an adjustable variable or "
                "an uncertain factor, which would multiply errors together. Keep one of the two."
            )

    def check_sizes(self, balls: Balls) -> None:
        for k, c in self._on_balls:
            count = int(c.row.max()) + 1
            c = c[np.argsort(c.row, kind="stable")]
            if (balls[np.full(count, k)].support(c.value, c.row) > 1 + _ROUNDING).any():
                raise self._not_convex(k)

    def _not_convex(self, k: int) -> InputError:
        return self.model.refuse(
            f"The quadratic terms of '{self.model.targets.names[k].decode()}' can't be shown to stay convex on the "
            "whole set. Make their errors or the set smaller, or list the cases with `norm: scenarios`."
        )

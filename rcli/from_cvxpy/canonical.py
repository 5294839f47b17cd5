"""Turn each part of a CVXPY problem into cones, with helper variables of its own."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cvxpy as cp
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone

from formats.cones import Kind
from formats.errors import InputError
from rcli.from_cvxpy.cones import Block, block_of, linear_block
from rcli.from_cvxpy.leaves import Namer
from rcli.from_cvxpy.parts import OBJECTIVE, Part, implied_constraints
from rcli.from_cvxpy.rewrite import Form, Rewriter


class Piece(NamedTuple):
    name: str
    part: str
    block: Block
    form: Form | None = None  # Its block is the row head ≥ 0, to which the quadratic terms are added.

    @property
    def is_helper(self) -> bool:
        return self.name != self.part


@dataclass(eq=False)
class Canonical:
    """`add` takes each part in turn."""

    rewriter: Rewriter
    namer: Namer
    known: set[int]  # the ids of the variables so far
    objective: Any = None
    pieces: list[Piece] = field(default_factory=list)
    helpers: list[tuple[Any, str]] = field(default_factory=list)  # variables, with the names that they should have

    def add(self, part: Part) -> None:
        if any(each.is_complex() for each in part.node.constants()):
            raise InputError(f"'{part.name}' holds complex numbers. State it in real and imaginary parts.")
        self.rewriter.forms.clear()
        node = self.rewriter.for_cones(part.node)
        # Without a solver's context, CVXPY derives no bounds for its helpers.
        main, constraints = Dcp2Cone().canonicalize_tree(node, False)
        forms = []
        for form in self.rewriter.forms:
            copy = cp.Variable(form.vector.size)
            equality, more = Dcp2Cone().canonicalize_tree(copy == cp.vec(form.vector, order="F"), False)
            constraints += [*more, equality]
            forms.append(form._replace(vector=copy))

        found = {each.id: each for node in (main, *constraints) for each in node.variables()}
        helpers = [each for key, each in found.items() if key not in self.known]
        self.known.update(found)
        self.helpers += [(each, f"{part.name}.t{k}") for k, each in enumerate(helpers, 1)]
        constraints += [constraint for each in helpers for _, constraint in implied_constraints(each)]

        if part.name == OBJECTIVE:
            self.objective = self._affine(main, part).expr
        else:
            self.pieces.append(Piece(part.name, part.name, block_of(self._affine(main, part), part.name)))
        for k, constraint in enumerate(constraints, 1):
            self._add_helper(part, str(k), block_of(self._affine(constraint, part), part.name))
        for form in forms:
            # A refusal of the row for its convexity then names the parameters.
            names = ",".join(each.name() for each in form.matrix.parameters())
            self._add_helper(part, f"quad_form({names})", linear_block(Kind.GE, form.head), form)

    def _add_helper(self, part: Part, suffix: str, block: Block, form: Form | None = None) -> None:
        self.pieces.append(Piece(self.namer.name(f"{part.name}.{suffix}", block.shape), part.name, block, form))

    def _affine(self, node: Any, part: Part) -> Any:
        """The settings of atoms have become arguments by now, so those that are parameters can be replaced."""
        node = self.rewriter.with_parameters(node)
        if not all(arg.is_affine() and arg.is_dpp() for arg in node.args):
            names = "".join(f" in '{each.name()}'" for each in node.parameters()[:1])
            raise InputError(f"CVXPY gives '{part.name}' no conic form that is affine{names}.")
        return node

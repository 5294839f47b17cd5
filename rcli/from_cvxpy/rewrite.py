"""Copy a CVXPY expression with other parameters, and with atoms that keep their data out of helper equalities."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.wraps import psd_wrap
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise.huber import huber
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.transforms.indicator import indicator
from cvxpy.transforms.partial_optimize import PartialProblem
from cvxpy.utilities.scopes import dpp_scope

from rcli.from_cvxpy.leaves import is_symmetric, value_of

StandIns = dict[int, Any]  # by the id of each uncertain parameter


class Form(NamedTuple):
    """vector'·matrix·vector ≤ head, with a matrix that moves."""

    head: Any
    vector: Any
    matrix: Any


def stand_in(parameter: Any, signed: bool) -> Any:
    """A parameter without a value, so that nothing can be derived from the present one."""
    attributes = {key: parameter.attributes[key] for key in ("PSD", "NSD", "diag")}
    if not any(attributes.values()):
        attributes["symmetric"] = is_symmetric(parameter)
    if signed:
        attributes |= {"nonneg": bool(parameter.is_nonneg()), "nonpos": bool(parameter.is_nonpos())}
    return cp.Parameter(parameter.shape, name=parameter.name(), **attributes)


def as_constant(parameter: Any) -> Any:
    constant = cp.Constant(value_of(parameter))
    if parameter.attributes["PSD"]:
        return psd_wrap(constant)
    return -psd_wrap(-constant) if parameter.attributes["NSD"] else constant


def rebuilt(root: Any, change: Callable[[Any], Any]) -> Any:
    """The tree with `change` applied to each node, from the leaves up. The original stays as it is."""
    done: dict[int, Any] = {}

    def visit(node: Any) -> Any:
        if id(node) not in done:
            old = [] if isinstance(node, PartialProblem) else node.args
            new = [visit(arg) for arg in old]
            same = all(a is b for a, b in zip(old, new, strict=True))
            done[id(node)] = change(node if same else _with_arguments(node, new))
        return done[id(node)]

    return visit(root)


def _with_arguments(node: Any, args: list[Any]) -> Any:
    return indicator(args, node.err_tol) if isinstance(node, indicator) else node.copy(args)  # Its own copy fails.


def settings_in(root: Any) -> list[Any]:
    """The parameters that atoms hold beside their arguments, such as the M of `huber`. No copy replaces those."""
    found: list[Any] = []

    def note(node: Any) -> Any:
        held = [node] if isinstance(node, PartialProblem) else [*(node.get_data() or ()), getattr(node, "f", None)]
        found.extend(p for each in held if isinstance(each, cp.Expression) for p in each.parameters())
        return node

    rebuilt(root, note)
    return found


class Rewriter:
    """Uncertain parameters become their stand-ins, and the others become constants."""

    def __init__(self, stand_ins: StandIns, reacts: bool = False) -> None:
        self.stand_ins = stand_ins
        self.reacts = reacts  # whether variables may move too
        self.forms: list[Form] = []
        self._own = {each.id for each in stand_ins.values()}

    def with_parameters(self, root: Any) -> Any:
        return rebuilt(root, self._parameter)

    def for_checking(self, root: Any) -> Any:
        """A form with a moving matrix counts as convex, of unknown sign. So no guarantee rests on that sign."""

        def change(node: Any) -> Any:
            sign = self._sign_of_form(node)
            return sign * (cp.sum_squares(node.args[0]) - 1) if sign else self._parameter(node)

        return rebuilt(root, change)

    def for_cones(self, root: Any) -> Any:
        """Appends to `forms`."""
        return rebuilt(root, lambda node: self._atom(self._parameter(node)))

    def _parameter(self, node: Any) -> Any:
        if not isinstance(node, cp.Parameter) or node.id in self._own:
            return node
        return self.stand_ins[node.id] if node.id in self.stand_ins else as_constant(node)

    def _holds_errors(self, node: Any) -> bool:
        return any(parameter.id in self._own for parameter in node.parameters())

    def _moves(self, node: Any) -> bool:
        return self._holds_errors(node) or (self.reacts and not node.is_constant())

    def _sign_of_form(self, node: Any) -> int:
        """1 or −1 for a convex or concave `quad_form` in which just the matrix moves, and affinely. Otherwise 0."""
        if not isinstance(node, QuadForm) or not self._holds_errors(node.args[1]):
            return 0
        vector, matrix = node.args
        with dpp_scope():
            affine = vector.is_affine() and matrix.is_affine()
        if not affine or matrix.variables() or self._holds_errors(vector):
            return 0
        return 1 if matrix.is_psd() else -int(matrix.is_nsd())

    def _atom(self, node: Any) -> Any:
        sign = self._sign_of_form(node)
        if sign:
            self.forms.append(Form(cp.Variable(), node.args[0], sign * node.args[1]))
            return sign * cp.reshape(self.forms[-1].head, node.shape, order="F")
        if not isinstance(node, Atom) or not self._moves(node.args[0]):
            return node
        inner = node.args[0]
        if isinstance(node, cp.cumsum):
            return _running_sums(inner, node.axis)
        # These grow with a magnitude, whose worst case has a tighter form than that of their own cones.
        if isinstance(node, huber) or _is_square(node):
            return node.copy([cp.abs(inner)])
        if isinstance(node, cp.quad_over_lin) and node.size == 1 and not self._moves(node.args[1]):
            magnitude = cp.abs(inner) if inner.size == 1 else cp.norm(cp.vec(inner, order="F"))
            return cp.reshape(cp.quad_over_lin(magnitude, node.args[1]), node.shape, order="F")
        return node


def _is_square(node: Any) -> bool:
    return isinstance(node, type(cp.square(0))) and node.p.value == 2


def _running_sums(terms: Any, axis: Any) -> Any:
    """`cumsum` as a product with a matrix. CVXPY defines it by equalities, which no fixed helper could keep."""
    if axis is None or not terms.shape:
        terms = cp.vec(terms, order="C")
        axis = 0
    axis %= terms.ndim
    before = sp.eye_array(math.prod(terms.shape[:axis]))
    after = sp.eye_array(math.prod(terms.shape[axis + 1 :]))
    matrix = sp.kron(after, sp.kron(np.tri(terms.shape[axis]), before), format="csc")
    return cp.reshape(cp.Constant(matrix) @ cp.vec(terms, order="F"), terms.shape, order="F")

"""Check that uncertain parameters enter affinely, and find the declarations on which convexity rests."""

from __future__ import annotations

from typing import Any

from formats.errors import InputError
from rcli.from_cvxpy.leaves import Leaf
from rcli.from_cvxpy.parts import Part, parameters_in
from rcli.from_cvxpy.rewrite import Rewriter, StandIns, settings_in, stand_in


def stand_ins_for(parts: list[Part], uncertain: list[Leaf]) -> StandIns:
    """A stand-in keeps its parameter's declared sign only if the problem needs it."""
    stand_ins = {leaf.node.id: stand_in(leaf.node, signed=True) for leaf in uncertain}
    holding: dict[int, list[Part]] = {key: [] for key in stand_ins}
    for part in parts:
        own = {
            parameter.id: stand_ins[parameter.id] for parameter in parameters_in([part.node]) if parameter.id in holding
        }
        _check(part, own)
        for key in own:
            holding[key].append(part)
    for leaf in uncertain:
        if leaf.node.is_nonneg() or leaf.node.is_nonpos():
            unsigned = stand_ins | {leaf.node.id: stand_in(leaf.node, signed=False)}
            if all(_is_affine(part.node, unsigned) for part in holding[leaf.node.id]):
                stand_ins = unsigned
    return stand_ins


def _is_affine(node: Any, stand_ins: StandIns) -> bool:
    return bool(Rewriter(stand_ins).for_checking(node).is_dcp(dpp=bool(stand_ins)))


def _check(part: Part, stand_ins: StandIns) -> None:
    for parameter in settings_in(part.node):
        if parameter.id in stand_ins:
            raise InputError(
                f"The parameter '{parameter.name()}' is a setting of an atom in '{part.name}', and can't be uncertain."
            )
    if _is_affine(part.node, stand_ins):
        return
    if not _is_affine(part.node, {}):
        raise InputError(f"'{part.name}' breaks CVXPY's rules of convexity (DCP), so it has no conic form.")
    alone = [each for key, each in stand_ins.items() if not _is_affine(part.node, {key: each})]
    names = " and ".join(f"'{each.name()}'" for each in alone or stand_ins.values())
    raise InputError(
        f"'{part.name}' is not affine in {names} by CVXPY's rules for parameters (DPP). Make a product or a function "
        "of uncertain data a Parameter of its own. One that multiplies a convex term needs `nonneg=True`, and the "
        "matrix of a `quad_form` needs `PSD=True`."
    )

"""The size of each direction R_j(x) = A(x, ΔD^j): its norm s_j, the least t with t·V ± R_j(x) ∈ K.

R_j(x)                      s_j
r(x)·e_k, on one member     ‖e_k‖·|r(x)|
x_i·ΔA, on one variable     ‖ΔA‖·|x_i|
anything else               a new variable t_j, with t_j·V ± R_j(x) ∈ K (equation 14)
"""

from __future__ import annotations

import numpy as np

from formats.arrays import (
    CONSTANT,
    Flags,
    Floats,
    Indices,
    Terms,
    mask,
    maxima,
    offsets,
    owners,
    power_of_two,
    ranges,
    runs,
)
from formats.cones import Cone, Kind
from formats.problem import Constraints
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.magnitudes import Magnitudes
from rcli.model.memory import check_memory
from rcli.reductions.added_variables import new_variables
from rcli.reductions.conic import ConicModel, Directions

_BYTES_PER_TERM = 200  # at the peak of building and writing
_CELLS = 1 << 21  # members of dense directions held at a time


def direction_sizes(atoms: Atoms, model: ConicModel, chosen: Flags) -> Magnitudes:
    """s for the targets that `chosen` marks, owned by target."""
    problem = model.problem
    entries, general = model.directions_of(chosen)
    one_member = general.all_equal(general.row)
    moves = member_moves(atoms, entries, general if one_member.all() else general[one_member])
    if not problem.constraints.linear[model.constraint[chosen]].all():
        moves = moves.scaled(_unit_norms(model, model.constraint[chosen])[moves.owner])
    parts = [Magnitudes(model.target_of_row[moves.owner], moves.atom, moves.weight)]

    general = general[~one_member]
    constraint = problem.row_owner[general.row]
    for cone, index, _ in problem.cone_groups(np.unique(constraint)):
        alike = general[mask(index, len(problem.constraints))[constraint]]
        one_variable = alike.all_equal(alike.col)
        parts.append(_of_one_variable(model, cone, alike[one_variable]))
        if not one_variable.all():
            parts.append(_by_equation_14(atoms, model, cone, alike[~one_variable]))
    return Magnitudes.join(parts).sorted()


def member_moves(atoms: Atoms, entries: Terms, general: Directions) -> Magnitudes:
    """|r(x)| for directions that each move one member by r(x). The owner is that member's row; they are unsorted."""
    of_entries = Magnitudes(entries.row, Atoms.of_columns(entries.col), np.abs(entries.value))
    first, length = runs(general.direction)
    atom = Atoms.of_columns(general.col[first])
    weight = np.abs(general.value[first])
    several = length > 1  # An r(x) with several terms becomes a new atom.
    if several.any():
        terms = general if several.all() else general[np.repeat(several, length)]
        r = Terms(owners(length[several]), terms.col, terms.value)
        weight[several] = _largest_coefficients(r)
        atom[several] = atoms.add(r.scaled(1 / weight[several][r.row]))
    return Magnitudes.join([of_entries, Magnitudes(general.row[first], atom, weight)])


def _largest_coefficients(rows: Terms) -> Floats:
    """A power of two near the largest coefficient of a variable in each of these sorted rows."""
    sizes = np.where(rows.col == CONSTANT, 0, np.abs(rows.value))
    return power_of_two(maxima(rows.row, sizes, rows.row[-1] + 1))


def _unit_norms(model: ConicModel, constraints: Indices) -> Floats:
    """‖e_k‖ for each row k of these constraints."""
    norms = np.ones(len(model.problem.b))
    for cone, _, rows in model.problem.cone_groups(constraints):
        centers = model.centers[rows]
        if (centers == centers[0]).all():
            centers = centers[:1]
        norms[rows] = cone.unit_norms(centers)
    return norms


def _coordinates(model: ConicModel, general: Directions) -> tuple[Indices, Indices, Indices]:
    """For each term, its direction j from 0 and its member k; and for each direction, the first row of its cone."""
    first, length = runs(general.direction)
    first_row = model.problem.start[model.problem.row_owner[general.row]]
    return owners(length), general.row - first_row, first_row[first]


def _of_one_variable(model: ConicModel, cone: Cone, general: Directions) -> Magnitudes:
    """‖ΔA‖·|x_i| for directions x_i·ΔA in cones of one shape."""
    j, k, first_row = _coordinates(model, general)
    norm = np.zeros(len(first_row))
    step = max(_CELLS // cone.size, 1)
    for low in range(0, len(norm), step):
        directions = slice(low, low + step)
        first_term, end_term = np.searchsorted(j, [low, low + step])
        terms = slice(first_term, end_term)
        centers = model.centers[first_row[directions, None] + np.arange(cone.size)]
        delta = np.zeros(centers.shape)
        delta[j[terms] - low, k[terms]] = general.value[terms]
        norm[directions] = cone.norm(delta, centers)
    first, _ = runs(j)
    return Magnitudes(model.target_of_row[first_row], Atoms.of_columns(general.col[first]), norm)


def _by_equation_14(atoms: Atoms, model: ConicModel, cone: Cone, general: Directions) -> Magnitudes:
    """scale_j·t_j for directions in cones of one shape, with a new t_j and t_j·V ± R_j(x)/scale_j ∈ K."""
    j, k, first_row = _coordinates(model, general)
    scale = _largest_coefficients(Terms(j, general.col, general.value))
    t = new_variables(atoms.builder, len(scale))

    # Each direction's cone keeps only the members that its norm needs. Row i is member kept_k[i] of cone kept_j[i].
    in_center = np.abs(model.centers[np.unique(first_row)[:, None] + np.arange(cone.size)]).max(axis=0)
    kept_j, kept_k = cone.needed_members(np.array([j, k]), in_center)
    cure = "List fewer `directions`, or use `entries`, `relative` or `absolute`, which need no cones of their own"
    check_memory(2 * (len(kept_j) + len(general)), _BYTES_PER_TERM, f"The cones of {len(scale):,} directions", cure)
    size = np.bincount(kept_j)
    # To find each term's row, the pairs (j, k) are packed into integers, which keeps their order.
    row = np.searchsorted(kept_j * cone.size + kept_k, j * cone.size + k)
    r = Terms(row, general.col, general.value / scale[j])
    t_v = Terms(np.arange(len(kept_j)), t.col[kept_j], model.centers[first_row[kept_j] + kept_k])
    originals = model.problem.constraints[model.problem.row_owner[first_row]]
    cones = Constraints.new(len(t), originals.kind, size=size, weights=originals.weights)
    atoms.builder.add(cones, t_v, r)

    # Where V lies in the heads of a second-order cone and R_j in its tail, the two signs say the same.
    center_in_heads = np.isin(originals.kind, (Kind.Q, Kind.QR)) & ((in_center != 0) == cone.nonnegative).all()
    moves_a_head = mask(j[cone.nonnegative[k]], len(t))
    both_signs = np.flatnonzero(~center_in_heads | moves_a_head)
    their_rows = ranges(offsets(size)[both_signs], size[both_signs])
    atoms.builder.add(cones[both_signs], Terms.join([t_v, r.scaled(-1)]).pick(their_rows))
    return Magnitudes(model.target_of_row[first_row], atoms.add_nonnegative(t), scale)

"""Affine rules (Ben-Tal, Goryashko, Guslitzer and Nemirovski, 2004): put y + Y·ξ for y, where ξ = L·z.

Direction j of a constraint gains its coefficients on y times Y·L·e_j.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats import limits
from formats.arrays import Array, Terms, mask, offsets, owners, ranges
from rcli.reductions.conic import ConicModel, Directions


def with_rules(model: ConicModel) -> ConicModel:
    rules = model.uncertainty.rules
    problem = model.problem
    assert rules is not None
    rows = problem.rows(model.constraint)
    count = np.bincount(rules.variable, minlength=problem.n + 1)
    uses = problem.terms(rows).moved(rows)
    uses = uses[count[uses.col] > 0]
    use = owners(count[uses.col])
    slope = ranges(offsets(count)[uses.col], count[uses.col])

    spread = model.uncertainty.errors.spread()
    spread.data /= np.repeat(rules.unit, np.diff(spread.indptr))
    first = spread.indptr[rules.error[slope]]
    length = np.diff(spread.indptr)[rules.error[slope]]
    if (length != 1).any():
        limits.enforce("rows", length.sum(), "The number of terms that the rules add, which `memory` would cut,")
        use = np.repeat(use, length)
        slope = np.repeat(slope, length)
        first = ranges(first, length)
    gained = Terms(uses.row[use], rules.first + slope, uses.value[use] * spread.data[first])

    seen = mask(spread.indices[first], spread.shape[1])[model.entry_error]
    general = Terms(model.general.row, model.general.col, model.general.value)
    terms = Terms.join([model.entries[seen], general, gained])
    error = np.concatenate(
        [model.entry_error[seen], model.general_error[model.general.direction], spread.indices[first]]
    )
    directions, general_error = Directions.of(model.target_of_row[terms.row], error, terms)
    return replace(
        model,
        entries=model.entries[~seen],
        remaining_error=model.entry_error[~seen],
        general=directions,
        general_error=general_error,
        twin=_twins(model),
    )


def _twins(model: ConicModel) -> Array:
    """The two bounds of a variable need the same margin, unless one has errors of its own."""
    problem = model.problem
    uncertainty = model.uncertainty
    twin = np.arange(len(model.constraint))
    origin = problem.constraints.origin[model.constraint]
    is_bound = (origin >= len(uncertainty.original.constraints)) & ~uncertainty.targets.objective
    own_errors = mask(model.target_of_row[np.append(model.entries.row, model.general.row)], len(twin))
    bounds = np.flatnonzero(is_bound & ~own_errors)
    variable = problem.A.indices[problem.A.indptr[problem.start[model.constraint[bounds]]]]
    _, first, which = np.unique(variable, return_index=True, return_inverse=True)
    twin[bounds] = bounds[first][which]
    return twin

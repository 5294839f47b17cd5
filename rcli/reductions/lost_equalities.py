"""Refuse an equality that can't absorb some error, and say which variable would have to see it.

For each equality and each error, the slopes must cancel what the error does:  Σ_y a_y·Y[y, error] + rest = 0.
Where such an equation has one unknown, that slope is forced, and joins the rest of the other equations. An equation
that is left with a rest and no unknown is lost. What fails only further on makes the counterpart infeasible.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, mask, owners, sums
from rcli.model.labels import observed_labels
from rcli.model.uncertain import UncertainModel
from rcli.sidecar.spec import NO_STAGE

_MOST_ROUNDS = 200
_CANCELLED = 1e-9  # a rest below this share of its terms is rounding


def refuse_lost_equalities(model: UncertainModel, variable: Indices, error: Indices, among: range) -> None:
    """Check the errors `among`, each by itself. `variable` and `error` are those of each slope on them."""
    target_of = model.target_of_slot
    always = model.equality & (model.row_form.constraints.trigger[model.targets.constraint] < 0)
    changes = model.errors.observed().changes()
    changes = changes[always[target_of[changes.slot]] & (changes.error >= among.start) & (changes.error < among.stop)]
    if not len(changes):
        return
    a = model.coefficients_of(variable)
    a = a[always[target_of[a.row]]]
    # Row k of `pairs` holds the slopes of the variable of coefficient k.
    pairs = Terms.of(variable, np.arange(len(variable)), 0).pick(a.col)

    # An equation is an equality and an error, packed into one key.
    count = model.errors.observable
    of_slopes = target_of[a.row[pairs.row]] * count + error[pairs.col]
    of_changes = target_of[changes.slot] * count + changes.error
    keys, equation = np.unique(np.append(of_slopes, of_changes), return_inverse=True)
    system = sp.csr_array((a.value[pairs.row], (equation[: len(pairs)], pairs.col)), shape=(len(keys), len(variable)))
    # Only whether a rest is zero matters, so the sign of a format's constants doesn't.
    # How far a coefficient moves its row isn't known, which NaN stands for.
    rest = sums(equation[len(pairs) :], np.where(changes.col == CONSTANT, changes.delta, np.nan), len(keys))

    lost = _first_lost(system, rest)
    if lost is not None:  # Only now is it worth looking for errors that move together.
        lost = _first_lost(system, np.where(_tied_errors(model)[keys % count], 0, rest))
    if lost is not None:
        target, lost_error = divmod(int(keys[lost]), count)
        raise model.refuse(_message(model, target, lost_error, variable[error == lost_error]))


def _tied_errors(model: UncertainModel) -> Flags:
    """The ξ that may be unable to move alone. An equality need not absorb such an error by itself."""
    tied = np.zeros(model.errors.observable, bool)
    if model.limits:
        tied[model.limits.pinning().matrix.indices] = True
    for fit in model.fits:
        tied[model.errors.columns_of(fit.table)] |= model.is_flat(fit)
    return tied


def _first_lost(system: sp.csr_array, rest: Floats) -> int | None:
    count, slopes = system.shape
    size = np.abs(rest)
    terms = Terms(owners(np.diff(system.indptr)), system.indices, system.data)
    for number in range(_MOST_ROUNDS):
        unknowns = np.bincount(terms.row, minlength=count)
        # After the first round, the variables that a coefficient multiplies might make up for its error.
        by_coefficient = np.isnan(rest) & (number == 0)
        lost = (unknowns == 0) & (by_coefficient | (np.abs(rest) > _CANCELLED * size))
        if lost.any():
            return int(lost.argmax())
        alone = terms[unknowns[terms.row] == 1]
        if not len(alone):
            break
        forced = np.zeros(slopes)
        forced[alone.col] = -rest[alone.row] / alone.value
        is_known = mask(alone.col, slopes)[terms.col]
        known = terms[is_known]
        rest = rest + sums(known.row, known.value * forced[known.col], count)
        size = size + sums(known.row, np.abs(known.value * forced[known.col]), count)
        terms = terms[~is_known]
    return None


def _message(model: UncertainModel, target: int, error: int, seeing: Indices) -> str:
    assert model.information is not None
    problem = model.row_form
    columns = problem.A[problem.start[model.targets.constraint[[target]]]].indices
    blind = np.setdiff1d(columns, seeing)
    blind = blind[~problem.variables.integer[blind]]
    blind = np.setdiff1d(blind, model.errors.changes().col)  # A variable with an uncertain coefficient can't react.
    adjustable = blind[np.isin(blind, model.information.variable)]

    def some_of(variables: Indices) -> str:
        return " or ".join(f"'{name.decode()}'" for name in problem.variables.names[variables[:3]])

    if len(adjustable):
        stage = model.errors.stage[error]
        when = "has no stage" if stage == NO_STAGE else f"is of stage {model.information.label(stage)}"
        cure = (
            f"{some_of(adjustable)} would have to see that error, which {when}. "
            "Check the stages, `lag`, `memory` and `observes`."
        )
    elif len(blind):
        cure = f"{some_of(blind)} would have to see that error, and so be listed under `adjustable`."
    else:
        cure = "Its other equalities leave its variables no freedom. Add one that can take up the difference."
    name = model.targets.names[target].decode()
    return f"The equality '{name}' can't absorb the error '{observed_labels(model)[error].decode()}'. {cure}"

"""Draw errors from their stated law."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices, Terms, mask
from rcli.model.errors import ErrorTable
from rcli.model.graphs import components
from rcli.model.labels import observed_labels
from rcli.model.limits import Limits
from rcli.model.uncertain import Fit, UncertainModel

Sampler = Callable[[int], Floats]  # gives so many rows of ξ

_RAREST_FIT = 1e-3  # Limits that a smaller share of the draws meets are refused,
_FEWEST_TRIES = 20_000  # once so many have been tried.
_FEWEST_IN_A_BATCH = 1_000
_MOST_CELLS_IN_A_BATCH = 2_000_000
_ROUNDING = 1e-9  # of a limit's terms; a history's row may lie on the limit


def draw(model: UncertainModel, count: int, random: np.random.Generator) -> Floats:
    """Rows of ξ, within the limits.

    A bounded z is uniform on [−1, 1], any other is normal, and a history gives its own rows by their weights.
    """
    sample = _sampler(model, random)
    return sample(count) if model.limits is None else _within_limits(model, model.limits, sample, count)


def draw_rows(table: ErrorTable, count: int, random: np.random.Generator) -> Floats:
    """Rows of a history, each as often as its weight says."""
    assert table.rows is not None
    return table.rows[random.choice(len(table.rows), size=count, p=table.weights)]


def histories(model: UncertainModel) -> list[Fit]:
    """The tables whose own rows are the law."""
    return [fit for fit in model.fits if fit.use != "covariance" and fit.table.rows is not None]


def bounded_errors(model: UncertainModel) -> Flags:
    """Which z are bounded in every target that they move."""
    changes = model.errors.changes()
    bounded_set = np.array([each.bounded for each in model.sets], bool)
    unbounded = ~bounded_set[model.set_of][model.target_of_slot[changes.slot]]
    return ~mask(changes.error[unbounded], len(model.errors))


def draws_uniformly(model: UncertainModel) -> bool:
    """Whether some error is stated only to be bounded, so that its uniform law is an assumption."""
    return any(each.bounded for each in model.sets) and bool(bounded_errors(model)[_with_a_formula(model)].any())


def _with_a_formula(model: UncertainModel) -> Flags:
    """The z of no history. A history may have as many z as rows, too many to draw in vain."""
    chosen = np.ones(len(model.errors), bool)
    for fit in histories(model):
        chosen[fit.z] = False
    return chosen


def _sampler(model: UncertainModel, random: np.random.Generator) -> Sampler:
    """It ignores the limits."""
    chosen = np.flatnonzero(_with_a_formula(model))
    bounded = bounded_errors(model)[chosen]
    spread = model.errors.spread()[:, chosen]

    def sample(count: int) -> Floats:
        z = random.standard_normal((count, len(bounded)))
        z[:, bounded] = random.uniform(-1, 1, (count, int(bounded.sum())))
        errors = z @ spread.T
        for fit in histories(model):
            errors[:, model.errors.columns_of(fit.table)] = draw_rows(fit.table, count, random)
        return errors

    return sample


def _within_limits(model: UncertainModel, limits: Limits, sample: Sampler, count: int) -> Floats:
    """Groups of errors are independent, so each keeps those of its own draws that meet its own limits."""
    group_of_limit, group = _groups(model, limits)
    size = int(max(group.max(initial=0), group_of_limit.max(initial=0))) + 1
    batch = max(min(max(count, _FEWEST_IN_A_BATCH), _MOST_CELLS_IN_A_BATCH // max(len(group), 1)), 1)
    errors = np.zeros((count, len(group)))
    kept = np.zeros(size, int)
    tries = 0
    while (kept < count).any():
        rare = (kept < count) & (kept < _RAREST_FIT * tries)
        if tries >= _FEWEST_TRIES and rare.any():
            label = observed_labels(model)[rare[group].argmax()].decode()
            raise model.refuse(
                f"Only {kept[rare.argmax()]:,} of {tries:,} draws meet the `limits` on '{label}', too few to sample "
                "from. Widen those limits. To hold a sum at zero, give `directions` that keep it there."
            )
        fresh = sample(batch)
        allowed = limits.bound + _ROUNDING * (np.abs(fresh) @ abs(limits.matrix).T)
        row, limit = np.nonzero(fresh @ limits.matrix.T > allowed)
        fits = np.ones((batch, size), bool)
        fits[row, group_of_limit[limit]] = False
        place = kept + fits.cumsum(axis=0) - 1
        row, error = np.nonzero((fits & (place < count))[:, group])
        errors[place[row, group[error]], error] = fresh[row, error]
        kept += fits.sum(axis=0)
        tries += batch
    return errors


def _groups(model: UncertainModel, limits: Limits) -> tuple[Indices, Indices]:
    """A number for each limit and each ξ. Those that a limit, a history or a shared z ties have the same."""
    errors = model.errors
    columns = [Terms.of(k, errors.columns_of(fit.table), 1) for k, fit in enumerate(histories(model))]
    by_history = Terms.join([Terms.of(), *columns]).split((len(columns), errors.observable))[0]
    by_z = errors.spread()[:, np.flatnonzero(_with_a_formula(model))].T
    of_ties, of_errors = components(sp.vstack([limits.matrix, by_history, by_z], format="csr"))
    return of_ties[: len(limits.bound)], of_errors

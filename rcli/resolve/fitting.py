"""Turn each history and covariance into directions. docs/data.md has the method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats import limits
from formats.arrays import Array, Flags, mask
from formats.errors import InputError, located
from rcli.model.errors import Errors, ErrorTable
from rcli.model.labels import observed_labels
from rcli.model.learned import learned_sets
from rcli.model.sets.stated import UncertaintySet
from rcli.model.uncertain import Fit, UncertainModel
from rcli.resolve.match import refuse_huge
from rcli.resolve.shapes import covariance_root, learned_shape


def fitted(model: UncertainModel) -> tuple[UncertainModel, list[str]]:
    """The model with a block in L for each table, and warnings."""
    fits = [_use_of(model, table) for table in model.errors.named.tables]
    _refuse_mixtures(model, fits)
    if not fits:
        return model, []
    learned = learned_sets(replace(model, fits=tuple(fits)))
    roots = []
    for k, fit in enumerate(fits):
        table = fit.table
        limits.enforce("dense", len(table.error), "The number of columns", table.path)
        if fit.use == "empirical":
            asked = [(each.epsilon, each.confidence) for each in learned if each.fit == k and each.epsilon]
            root, fits[k] = learned_shape(fit, asked)
        elif fit.use == "scenarios":
            assert table.rows is not None
            root = table.rows.T
        else:
            root = covariance_root(table, model.errors.named.labels[table.error])
        roots.append(root)
    model = replace(model, fits=tuple(fits), errors=_with_roots(model.errors, fits, roots))
    refuse_huge(model)

    warnings = []
    for fit in fits:
        if fit.use == "covariance":
            bounded = any(each.bounded for each in _sets_of(model, fit.targets))
            doubts = _doubts(fit.table, model.errors.named.labels, bounded)
            warnings += [located(doubt, fit.table.path, None) for doubt in doubts]
    return model, warnings


def _sets_of(model: UncertainModel, targets: Flags) -> list[UncertaintySet]:
    return [model.sets[k] for k in np.unique(model.set_of[targets]).tolist()]


def _use_of(model: UncertainModel, table: ErrorTable) -> Fit:
    reached = model.reached_by(mask(model.errors.columns_of(table), model.errors.observable))
    uses = set()
    for stated in _sets_of(model, reached):
        if table.rows is not None and stated.bounded:
            cure = "Use `distribution: empirical`, `normal` or `any`, or `norm: scenarios`."
            raise InputError(f"A history doesn't show that errors are {stated.distribution}. {cure}", table.path)
        if table.rows is None or stated.distribution != "empirical":
            uses.add("covariance")
        else:
            uses.add("scenarios" if stated.is_scenarios else "empirical")
    if len(uses) > 1:
        cure = "Give them one `distribution`, and `norm: scenarios` to all or none."
        raise InputError(f"The constraints that this history reaches use it in different ways. {cure}", table.path)
    return Fit(table, reached, uses.pop() if uses else "covariance")


def _refuse_mixtures(model: UncertainModel, fits: list[Fit]) -> None:
    """A claim that rests on rows covers only the errors that the rows hold."""
    rests_on_rows = np.array([each.distribution == "empirical" for each in model.sets], bool)[model.set_of]
    if not rests_on_rows.any():
        return
    unrecorded = np.ones(model.errors.observable, bool)
    for fit in fits:
        if fit.use != "covariance":
            unrecorded[model.errors.columns_of(fit.table)] = False
    uncovered = rests_on_rows & model.reached_by(unrecorded)
    if not uncovered.any():
        return
    changes = model.errors.observed().changes()
    stray = changes[unrecorded[changes.error] & uncovered[model.target_of_slot[changes.slot]]]
    if len(stray):
        target = model.target_of_slot[stray.slot[0]]
        error = stray.error[0]
    else:  # It reaches the target through a variable that reacts.
        target = uncovered.argmax()
        error = unrecorded.argmax()
    raise model.refuse(
        f"'{model.targets.names[target].decode()}' rests on the rows of a history, by `distribution: empirical` or "
        f"`norm: scenarios`, but no history holds its error '{observed_labels(model)[error].decode()}'. Add that "
        "column, or use `distribution: normal` or `any` with another norm."
    )


def _with_roots(errors: Errors, fits: list[Fit], roots: list[Array]) -> Errors:
    """The z of the other errors come first, then those of each table."""
    named = errors.named
    others = np.flatnonzero(~mask(np.concatenate([fit.table.error for fit in fits]), len(named.labels)))
    order = np.concatenate([others, *(fit.table.error for fit in fits)])
    blocks = [named.spread[others][:, others]]
    labels = [named.labels[others]]
    for fit, root in zip(fits, roots, strict=True):
        blocks.append(sp.csr_array(root))
        scenarios = np.strings.add(b"scenario#", np.arange(1, root.shape[1] + 1).astype("S12"))
        labels.append(scenarios if fit.use == "scenarios" else named.labels[fit.table.error])
    spread = _diagonal(blocks)[np.argsort(order)]
    linked = named.places.through(spread)
    return replace(errors, linked=linked, linked_labels=np.concatenate(labels), named=replace(named, spread=spread))


def _diagonal(blocks: list[sp.csr_array]) -> sp.csr_array:
    filled = [block for block in blocks if block.shape[0]]
    return filled[0] if len(filled) == 1 else sp.block_diag(filled, format="csr")


def _doubts(table: ErrorTable, labels: Array, bounded: bool) -> Iterator[str]:
    """On a table that is taken as the true covariance."""
    if bounded:
        yield (
            "This `distribution` takes its standard deviations for hard limits, and the bounds hold only for such "
            "errors. Most errors with this covariance are larger; for those, use `normal` or `any`."
        )
    if table.covariance is not None and len(table.error) > 1 and (table.covariance.diagonal() == 1).all():
        yield "Every variance is 1. If these are correlations, multiply them by the standard deviations."
    if table.rows is None:
        return
    count, width = table.rows.shape
    if count < max(30, 2 * width):
        yield f"The covariance of only {count:,} rows is taken as true, so the bounds may be far too low."
    bias = np.abs(table.rows.mean(axis=0)) / (table.rows.std(axis=0) + 1e-300)
    if max(0.1, 4 / np.sqrt(count)) < bias.max() < 1e100:
        yield (
            f"The mean error of '{labels[table.error[bias.argmax()]].decode()}' is {bias.max():.2g} standard "
            "deviations, and the bounds assume zero. Correct the model's number, or use `distribution: empirical`."
        )

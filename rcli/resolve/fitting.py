"""Turn each history and covariance into directions. docs/how-to/use-a-history.md has the method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats import limits
from formats.arrays import CONSTANT, Flags, mask, offsets
from formats.errors import InputError
from formats.names import compose
from rcli.model.errors import Changes, Errors, ErrorTable
from rcli.model.labels import observed_labels
from rcli.model.learned import LearnedSet, learned_sets
from rcli.model.memory import check_memory
from rcli.model.sets.stated import UncertaintySet
from rcli.model.uncertain import Fit, UncertainModel
from rcli.resolve.match import refuse_huge
from rcli.resolve.shapes import covariance_root, learned_shape, triangular_factor
from rcli.resolve.table_warnings import covariance_warnings

_BYTES_PER_TERM = 200  # at the peak of building and writing
_BYTES_PER_CONSTANT = 110  # Such a term goes into a margin, and is never written.
_MANY_COLUMNS = 500  # From here on, the symmetric root of a covariance is worth avoiding.


def fitted(model: UncertainModel) -> tuple[UncertainModel, list[str]]:
    """The model with a block in L for each table, and warnings."""
    fits = [_use_of(model, table) for table in model.errors.named.tables]
    _refuse_unrecorded_errors(model, fits)
    if not fits:
        return model, []
    learned = learned_sets(replace(model, fits=tuple(fits)))
    blocks = []
    for k, fit in enumerate(fits):
        block, fits[k] = _block_of(model, fit, [each for each in learned if each.fit == k])
        blocks.append(block)
    errors = _with_blocks(model.errors, fits, blocks)
    widths = np.array([block.shape[1] for block in blocks])
    first_z = len(errors) - widths.sum() + offsets(widths)
    fits = [replace(fit, z=np.arange(first_z[k], first_z[k + 1])) for k, fit in enumerate(fits)]
    model = replace(model, fits=tuple(fits), errors=errors)
    refuse_huge(model)

    warnings = []
    for fit in fits:
        if fit.use == "covariance":
            bounded = any(each.bounded for each in _sets_of(model, fit.targets))
            warnings += covariance_warnings(fit.table, model.errors.named.labels[fit.table.error], bounded)
    return model, warnings


def _sets_of(model: UncertainModel, targets: Flags) -> list[UncertaintySet]:
    return [model.sets[k] for k in np.unique(model.set_of[targets]).tolist()]


def _use_of(model: UncertainModel, table: ErrorTable) -> Fit:
    """The targets that a table reaches, and what their sets make of it. They must agree."""
    reached = model.reached_by(mask(model.errors.columns_of(table), model.errors.observable))
    uses = {_use_under(stated, table) for stated in _sets_of(model, reached)}
    if len(uses) > 1:
        cure = "Give them one `distribution`, and `norm: scenarios` to all or none."
        raise InputError(f"The constraints that this history reaches use it in different ways. {cure}", table.path)
    if table.weights is not None and uses - {"scenarios"}:
        cure = "Set `norm: scenarios`, draw from the rows with `scenarios` and `distribution: empirical`, or remove it."
        raise InputError(f"`weights` applies only where the rows are scenarios. {cure}", table.path)
    return Fit(table, reached, uses.pop() if uses else "covariance")


def _use_under(stated: UncertaintySet, table: ErrorTable) -> str:
    if table.rows is None:
        return "covariance"
    if stated.bounded:
        cure = "Use `distribution: empirical`, `normal` or `any`, or `norm: scenarios`."
        raise InputError(f"A history doesn't show that errors are {stated.distribution}. {cure}", table.path)
    if stated.distribution != "empirical":
        return "covariance"
    return "scenarios" if stated.is_scenarios else "empirical"


def _block_of(model: UncertainModel, fit: Fit, learned: list[LearnedSet]) -> tuple[sp.csr_array, Fit]:
    """The table's block of L, and its fit with the rows that are held back to size its `learned` sets."""
    table = fit.table
    if fit.use != "scenarios":
        limits.enforce("dense", len(table.error), "The number of columns", table.path)
    if fit.use == "empirical":
        shape, fit = learned_shape(fit, [(each.epsilon, each.confidence) for each in learned if each.epsilon])
        return sp.csr_array(shape), fit
    if fit.use == "scenarios":
        assert table.rows is not None
        return sp.csr_array(table.rows.T), fit
    if len(table.error) >= _MANY_COLUMNS and _any_factor_serves(model, fit):
        factor = triangular_factor(table)
        if factor is not None:
            return factor, fit
    return sp.csr_array(covariance_root(table, model.errors.named.labels[table.error])), fit


def _any_factor_serves(model: UncertainModel, fit: Fit) -> bool:
    """Whether turning z changes no set, margin or bound. Limits can tie the table's z to any target."""
    targets = fit.targets | (model.limits is not None)
    is_round = all(each.norm == "l2" and not each.bounded for each in _sets_of(model, targets))
    return is_round and model.information is None and bool((model.linear & ~model.moves_products)[targets].all())


def _check_memory_of_tables(places: Changes, spread: sp.csr_array, fits: list[Fit]) -> None:
    """Each place of an error gets a term for each z that the error is made of."""
    terms = np.bincount(places.error, minlength=spread.shape[0]) * np.diff(spread.indptr)
    widest = max(fits, key=lambda fit: terms[fit.table.error].sum())
    if widest.use == "scenarios":
        cure = "Use fewer rows or `scenarios`"
    else:
        cure = "Give `covariance` or `history` to fewer numbers, or list a few factors as `directions`"
    bytes_per_term = _BYTES_PER_CONSTANT if (places.col == CONSTANT).all() else _BYTES_PER_TERM
    check_memory(terms.sum(), bytes_per_term, "The directions of the tables", cure, widest.table.path)


def _refuse_unrecorded_errors(model: UncertainModel, fits: list[Fit]) -> None:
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


def _with_blocks(errors: Errors, fits: list[Fit], blocks: list[sp.csr_array]) -> Errors:
    """The errors with these blocks in L. Among the z, those of no table come first, and then those of each table."""
    named = errors.named
    in_tables = np.concatenate([fit.table.error for fit in fits])
    others = np.flatnonzero(~mask(in_tables, len(named.labels)))
    diagonal = [named.spread[others][:, others]]
    labels = [named.labels[others]]
    for fit, block in zip(fits, blocks, strict=True):
        diagonal.append(block)
        if fit.use == "scenarios":
            labels.append(compose(b"scenario#", np.arange(1, block.shape[1] + 1)))
        else:
            labels.append(named.labels[fit.table.error])
    error_of_row = np.append(others, in_tables)
    spread = _block_diagonal(diagonal)[np.argsort(error_of_row)]
    _check_memory_of_tables(named.places, spread, fits)
    linked = named.places.through(spread)
    return replace(errors, linked=linked, linked_labels=np.concatenate(labels), named=replace(named, spread=spread))


def _block_diagonal(blocks: list[sp.csr_array]) -> sp.csr_array:
    filled = [block for block in blocks if block.shape[0]]
    return filled[0] if len(filled) == 1 else sp.block_diag(filled, format="csr")

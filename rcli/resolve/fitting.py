"""Turn each history and covariance into directions. docs/data.md has the method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats import limits
from formats.arrays import Array, mask
from formats.errors import InputError, located
from rcli.choices import BOUNDED
from rcli.model.errors import Errors, Record
from rcli.model.labels import error_labels
from rcli.model.learned import events_of
from rcli.model.uncertain import Fit, Uncertainty
from rcli.resolve.resolve import refuse_huge
from rcli.resolve.sets import Request, requests_of
from rcli.resolve.shapes import covariance_root, learned_shape
from rcli.sidecar.spec import Settings


def fitted(uncertainty: Uncertainty, overrides: Settings) -> Uncertainty:
    requests, request_of = requests_of(uncertainty, overrides)
    records = uncertainty.errors.named.records
    fits = []
    for record in records:
        reached = uncertainty.reached_by(record)
        fits.append(Fit(record, reached, _use(record, [requests[k] for k in np.unique(request_of[reached])])))
    _refuse_mixtures(
        uncertainty, fits, np.array([each.distribution == "empirical" for each in requests], bool)[request_of]
    )
    if not records:
        return uncertainty
    uncertainty = replace(uncertainty, fits=tuple(fits))
    roots = []
    events = events_of(uncertainty, requests, request_of, overrides)
    for k, fit in enumerate(fits):
        record = fit.record
        limits.enforce("dense", len(record.error), "The number of columns", record.path)
        if fit.use == "empirical":
            asked = [(each.epsilon, each.confidence) for each in events if each.fit == k and each.epsilon]
            root, fits[k] = learned_shape(fit, asked)
        elif fit.use == "scenarios":
            assert record.rows is not None
            root = record.rows.T
        else:
            root = covariance_root(record, uncertainty.errors.named.labels[record.error])
        roots.append(root)
    uncertainty = replace(uncertainty, fits=tuple(fits), errors=_with_roots(uncertainty.errors, fits, roots))
    refuse_huge(uncertainty)
    if uncertainty.rules:
        uncertainty = replace(uncertainty, rules=replace(uncertainty.rules, unit=uncertainty.errors.units()))
    bounded = np.array([each.distribution in BOUNDED for each in requests], bool)[request_of]
    warnings = _unused_sizes(uncertainty, overrides)
    for fit in fits:
        if fit.use == "covariance":
            doubts = _doubts(fit.record, uncertainty.errors.named.labels, bool(bounded[fit.targets].any()))
            warnings += [located(doubt, fit.record.path, None) for doubt in doubts]
    return replace(uncertainty, warnings=(*uncertainty.warnings, *warnings))


def _use(record: Record, requests: list[Request]) -> str:
    uses = set()
    for request in requests:
        if record.rows is not None and request.distribution in BOUNDED:
            cure = "Use `distribution: empirical`, `normal` or `any`, or `norm: scenarios`."
            raise InputError(f"A history doesn't show that errors are {request.distribution}. {cure}", record.path)
        by_rows = record.rows is not None and request.distribution == "empirical"
        uses.add("covariance" if not by_rows else "scenarios" if request.norm == "scenarios" else "empirical")
    if len(uses) > 1:
        cure = "Give them one `distribution`, and `norm: scenarios` to all or none."
        raise InputError(f"The constraints that this history reaches use it in different ways. {cure}", record.path)
    return uses.pop() if uses else "covariance"


def _refuse_mixtures(uncertainty: Uncertainty, fits: list[Fit], by_rows: Array) -> None:
    """A claim that rests on rows covers only the errors that the rows hold."""
    if not by_rows.any():
        return
    observed = uncertainty.observed()
    target, error = observed.directions()
    recorded = [np.zeros(0, int), *(fit.record.error for fit in fits if fit.use != "covariance")]
    stray = by_rows[target] & ~np.isin(error, len(observed.errors.single) + np.concatenate(recorded))
    if stray.any():
        name = uncertainty.targets.names[target[stray][0]]
        label = error_labels(observed, error[stray][:1])[0]
        raise uncertainty.sidecar.node.error(
            f"'{name.decode()}' rests on the rows of a history, by `distribution: empirical` or `norm: scenarios`, but "
            f"no history holds its error '{label.decode()}'. Add that column, or use `distribution: normal` or `any` "
            "with another norm."
        )


def _with_roots(errors: Errors, fits: list[Fit], roots: list[Array]) -> Errors:
    """The z of the other errors come first, then those of each record."""
    named = errors.named
    others = np.flatnonzero(~mask(np.concatenate([fit.record.error for fit in fits]), len(named.labels)))
    order = np.concatenate([others, *(fit.record.error for fit in fits)])
    blocks = [named.spread[others][:, others]]
    labels = [named.labels[others]]
    for fit, root in zip(fits, roots, strict=True):
        blocks.append(sp.csr_array(root))
        scenarios = np.strings.add(b"scenario#", np.arange(1, root.shape[1] + 1).astype("S12"))
        labels.append(scenarios if fit.use == "scenarios" else named.labels[fit.record.error])
    spread = _diagonal(blocks)[np.argsort(order)]
    linked = named.places.through(spread)
    return replace(errors, linked=linked, linked_labels=np.concatenate(labels), named=replace(named, spread=spread))


def _diagonal(blocks: list[sp.csr_array]) -> sp.csr_array:
    filled = [block for block in blocks if block.shape[0]]
    return filled[0] if len(filled) == 1 else sp.block_diag(filled, format="csr")


def _doubts(record: Record, labels: Array, bounded: bool) -> Iterator[str]:
    """On a table that is taken as the true covariance."""
    if bounded:
        yield (
            "This `distribution` takes its standard deviations for hard limits, and the bounds hold only for such "
            "errors. Most errors with this covariance are larger; for those, use `normal` or `any`."
        )
    if record.covariance is not None and len(record.error) > 1 and (record.covariance.diagonal() == 1).all():
        yield "Every variance is 1. If these are correlations, multiply them by the standard deviations."
    if record.rows is None:
        return
    count, width = record.rows.shape
    if count < max(30, 2 * width):
        yield f"The covariance of only {count:,} rows is taken as true, so the bounds may be far too low."
    bias = np.abs(record.rows.mean(axis=0)) / (record.rows.std(axis=0) + 1e-300)
    if max(0.1, 4 / np.sqrt(count)) < bias.max() < 1e100:
        yield (
            f"The mean error of '{labels[record.error[bias.argmax()]].decode()}' is {bias.max():.2g} standard "
            "deviations, and the bounds assume zero. Correct the model's number, or use `distribution: empirical`."
        )


def _unused_sizes(uncertainty: Uncertainty, overrides: Settings) -> list[str]:
    layers = [uncertainty.sidecar.settings, overrides, *uncertainty.profiles.given]
    given = [key for key in ("epsilon", "omega") if any(key in layer for layer in layers)]
    if not given or not uncertainty.scenario_count.all():
        return []
    message = f"`{given[0]}` has no effect under `norm: scenarios`, which claims no probability."
    return [located(message, uncertainty.sidecar.node.path, None)]

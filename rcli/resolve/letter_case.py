"""Warn of parameters and labels that differ only in letter case. One quantity typed in two ways hedges itself."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import Flags, Texts, mask
from formats.errors import located
from formats.names import NameIndex, decoded
from rcli.model.labels import number_labels
from rcli.model.uncertain import UncertainModel
from rcli.sidecar.spec import Sidecar

_LOWER_CASE = np.frombuffer(bytes(range(256)).lower(), np.uint8)  # by byte


def case_twins(sidecar: Sidecar, model: UncertainModel) -> Iterator[str]:
    parameters = sidecar.parameters.names if sidecar.parameters else np.zeros(0, "S1")
    pairs = _pairs(parameters)
    if pairs:
        assert sidecar.parameters is not None
        cure = "If they are one quantity, spell it one way; if not, rename one."
        yield located(_message("parameters", pairs, cure), sidecar.parameters.paths[-1], None)
    pairs = [pair for pair in _pairs(_suspect_labels(model)) if not np.isin(pair, parameters).all()]
    if pairs:
        cure = "If they are one quantity, make it one parameter; if not, rename one."
        yield located(_message("errors", pairs, cure), sidecar.node.path, None)


def _message(what: str, pairs: list[Texts], cure: str) -> str:
    one, other = decoded(pairs[0])
    more = f", like {len(pairs) - 1:,} more," if len(pairs) > 1 else ""
    return f"The {what} '{one}' and '{other}'{more} differ only in letter case, and are taken as two. {cure}"


def _suspect_labels(model: UncertainModel) -> Texts:
    """The labels that could have a twin. There may be millions of others, which are never spelled."""
    errors = model.errors
    single = errors.single
    owners = np.concatenate([model.targets.names, errors.named.labels])
    of_owner = _has_twin(owners)[: len(model.targets)]
    of_variable = np.append(_has_twin(model.problem.variables.names), False)  # False for CONSTANT
    if not of_owner.any() and not of_variable.any():
        return errors.named.labels
    single = single[of_owner[model.target_of_slot[single.row]] | of_variable[single.col]]
    return np.concatenate([number_labels(model, single.row, single.col), errors.named.labels])


def _has_twin(names: Texts) -> Flags:
    """Which names are another's if case is ignored."""
    if len(names) < 2:
        return np.zeros(len(names), bool)
    index = NameIndex(_folded(names))
    return mask(np.append(index.repeats, index.find(index.names[index.repeats])), len(names))


def _pairs(names: Texts) -> list[Texts]:
    """Each name that is an earlier one in another case, after that one."""
    if len(names) < 2:
        return []
    index = NameIndex(_folded(names))
    pairs = np.column_stack([names[index.find(index.names[index.repeats])], names[index.repeats]])
    return list(pairs[pairs[:, 0] != pairs[:, 1]])


def _folded(names: Texts) -> Texts:
    letters = np.ascontiguousarray(names).view(np.uint8)
    if letters.max() < 128:
        return _LOWER_CASE[letters].view(names.dtype)
    return np.array([name.lower().encode() for name in decoded(names)])

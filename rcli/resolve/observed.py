"""Read what has been observed so far."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from formats.arrays import Floats, Indices
from formats.errors import InputError, suggestion
from formats.files import display_name, read_bytes
from formats.names import decoded
from formats.solutions.files import Labelled
from formats.solutions.maps import load_json, looks_like_json
from formats.tables.expected import Recogniser
from formats.tables.observations import Observations, object_observations, starts_observations, text_observations
from rcli.model.numbers import nominal_values
from rcli.resolve.backtest import Labels
from rcli.resolve.resolve import Resolved
from rcli.resolve.select import MOST_CHOICES
from rcli.resolve.unlabelled import Unlabelled
from rcli.sidecar.spec import FileSource
from rcli.sidecar.table_files import file_text
from rcli.sidecar.table_source import ListFile, with_keys
from rcli.sidecar.tree import from_python

_OPTION = "--observed"
_IN_MEMORY = "<observed>"


def read_observed(source: Any, resolved: Resolved) -> tuple[Indices, Floats]:
    """Which ξ are observed, and how far each observed value is from the number in the model."""
    labels = Labels(resolved)
    observations, path = _observations(with_keys(source, _OPTION), labels.recognise)
    unlabelled = Unlabelled(resolved)
    values = {}
    for label, value in observations:
        error = labels.find(label, path)
        if error is None:
            _check_other_number(label, value, unlabelled, labels, path)
            continue
        if error in values:
            raise InputError(f"'{label}' is given twice. Keep one value.", path)
        values[error] = value
    known = np.array([error for error, value in values.items() if not math.isnan(value)], int)
    return known, np.array([values[error] for error in known.tolist()]) - nominal_values(resolved.model)[known]


def _check_other_number(label: str, value: float, unlabelled: Unlabelled, labels: Labels, path: str) -> None:
    """Refuse what is no error, unless it is a number of the model that is blank or as the model has it."""
    number = unlabelled.find(label)
    if number is None:
        hint = suggestion(label, decoded(labels.labels[:MOST_CHOICES])) or " `rcli inspect` lists them."
        raise InputError(f"No error has the label '{label}'.{hint}", path)
    if math.isnan(value):
        return
    mover = unlabelled.moved_by(number)
    if mover:
        raise InputError(f"{number.meaning} is no error itself, but moves with '{mover}'. Give that instead.", path)
    if not math.isclose(value, number.value):
        raise InputError(
            f"{number.meaning} is certain in this sidecar, at {number.value:.15g}, so no rule can react to "
            f"{value:.15g}. Make it uncertain and solve again. To decide without it, leave it blank.",
            path,
        )


def _observations(source: Any, recognise: Recogniser) -> tuple[Observations, str]:
    """What the source holds, and the name that messages call it by."""
    if isinstance(source, Mapping) and isinstance(source.get("file"), str | os.PathLike):
        file = ListFile().read(from_python(source, _OPTION), "")
    elif isinstance(source, str | os.PathLike):
        file = FileSource(os.fspath(source))
    elif isinstance(source, Labelled | list):
        return object_observations(source, _IN_MEMORY, recognise), _IN_MEMORY
    else:
        raise InputError("`observed` takes a path, a map from labels to numbers, a Series or a frame.")
    path = display_name(file.path)
    table = file_text(path, read_bytes(file.path), file.dialect, lambda row: starts_observations(row, recognise))
    if looks_like_json(table.text):
        return object_observations(load_json(table.text, path), path, recognise), path
    return text_observations(table, path, recognise), path

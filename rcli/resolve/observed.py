"""Read what has been observed so far."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from formats.arrays import Floats, Indices
from formats.errors import InputError, suggestion
from formats.files import display_name
from formats.names import decoded
from formats.solutions.files import Labelled, SolutionLike
from formats.solutions.maps import from_pairs
from formats.tables.spreadsheet import Sheet, from_text, read_sheet
from formats.text import read_text
from rcli.model.numbers import nominal_values
from rcli.resolve.backtest import Labels
from rcli.resolve.resolve import Resolved
from rcli.resolve.select import MOST_CHOICES

# A text whose first line is a label, a delimiter and a number.
_WITHOUT_HEADER = re.compile(r"\s*\S[^\n]*?(?P<delimiter>[,;\t])\s*[-+.]?\d[^\n]*(\n.*)?", re.DOTALL)


def read_observed(source: SolutionLike, resolved: Resolved) -> tuple[Indices, Floats]:
    """Which ξ are observed, and how far each observed value is from the number in the model."""
    if isinstance(source, Labelled):
        path = "<observed>"
        pairs = from_pairs(source.items(), path).values
    else:
        path = display_name(source)
        sheet = _sheet(read_text(source).decode(), path)
        pairs = list(zip(map(from_text, sheet.column("label")), sheet.numbers("value"), strict=True))
    labels = Labels(resolved)
    values = {}
    for label, value in pairs:
        error = labels.find(label, path)
        if error is None:
            hint = suggestion(label, decoded(labels.labels[:MOST_CHOICES])) or " `rcli inspect` lists them."
            raise InputError(f"No error has the label '{label}'.{hint}", path)
        if error in values:
            raise InputError(f"'{label}' is given twice. Keep one value.", path)
        values[error] = value
    known = np.array(list(values), int)
    return known, np.array(list(values.values())) - nominal_values(resolved.model)[known]


def _sheet(text: str, path: str) -> Sheet:
    """The columns `label` and `value`. Their header may be left out."""
    sheet = read_sheet(text, path, lambda header: {"label", "value"} <= set(header))
    if sheet:
        return sheet
    headless = _WITHOUT_HEADER.fullmatch(text)
    if headless:
        sheet = read_sheet(f"label{headless['delimiter']}value\n{text}", path, lambda header: len(header) == 2)
        if sheet is not None:
            return replace(sheet, lines=[line - 1 for line in sheet.lines])  # The added header is no line of the file.
    raise InputError("It needs the header `label,value`, and a row for each number that is known.", path, 1)

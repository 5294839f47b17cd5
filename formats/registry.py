"""The table of formats, and reading and writing by it.

A format's `read.py` has `read`. Its `write.py` has `fit`, which rewrites a problem into what the format can hold and
returns that with notes for the user, and `write` and `variable_places`, which take the fitted problem.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from formats.errors import InputError
from formats.files import PathLike, display_name, inner_extension, write_bytes
from formats.text import line_at, read_padded

if TYPE_CHECKING:
    from formats.arrays import Indices, Texts
    from formats.problem import Problem
    from formats.rewrites.rewritten import Rewritten


class Format(NamedTuple):
    package: str  # holds read.py and write.py; dialects share one
    extensions: tuple[str, ...] = ()
    opening: bytes | None = None  # a pattern for the first word of a file
    base: int = 0  # the number of a matrix's first row
    constant_sign: float = 1.0  # b, for a 1 written in the file


class Places(NamedTuple):
    """Where each of a problem's variables stands in a written file, as `read` names and numbers them."""

    names: Texts
    positions: Indices  # from 0


_LP_OPENING = rb"((MIN|MAX)(IMIZE|IMISE|IMUM)?|SUBJECT\s+TO|SUCH\s+THAT|ST|S\.T)\b"
FORMATS = {
    "mps": Format("mps", (".mps", ".qps"), rb"(NAME|ROWS|OBJSENS|OBJNAME)", constant_sign=-1.0),
    "mps-fixed": Format("mps", constant_sign=-1.0),
    "mps-mosek": Format("mps", constant_sign=-1.0),
    "lp": Format("lp", (".lp",), _LP_OPENING, constant_sign=-1.0),
    "lp-gurobi": Format("lp", constant_sign=-1.0),
    "cbf": Format("cbf", (".cbf",), rb"VER\b"),
    "sdpa": Format("sdpa", (".dat-s", ".sdpa"), rb"[({+]?\d", base=1, constant_sign=-1.0),
    "sdpa-dense": Format("sdpa", (".dat",), base=1, constant_sign=-1.0),
}
READABLE = [name for name in FORMATS if name != "mps-mosek"]
WRITABLE = [name for name in FORMATS if name not in ("mps-fixed", "lp-gurobi")]
COUNTERPART_HEADER = "Robust counterpart by rcli."
_COUNTERPART = re.compile(rb"^[*#\\] *" + re.escape(COUNTERPART_HEADER.encode()), re.MULTILINE)
_FIRST_WORD = re.compile(rb'^[ \t]*([^\s#*"\\])', re.MULTILINE)  # of a line that is no comment
_COLOUR_CODE = b"\x1b["
_HEADER_BYTES = 4096  # COUNTERPART_HEADER is within the first so many.
_LARGEST_NUMBER = 1e307  # A writer may still double it.


def by_extension(path: PathLike) -> str | None:
    """The format that a file's name stands for, if any."""
    extension = inner_extension(path)
    return next((name for name, entry in FORMATS.items() if extension in entry.extensions), None)


def _by_content(data: bytes, name: str) -> str:
    """The format that a file's first word shows."""
    word = _FIRST_WORD.search(data)
    if word is None:
        raise InputError("There is no problem in it: it is empty or holds only comments.", name)
    for format, entry in FORMATS.items():
        if entry.opening and re.compile(entry.opening, re.IGNORECASE).match(data, word.start(1)):
            return format
    if data.startswith(_COLOUR_CODE, word.start(1)):
        message = "It holds a terminal's colour codes. Export it straight to a file, with no colours."
        raise InputError(message, name, line_at(data, word.start(1)))
    raise InputError(
        "This doesn't start like MPS (NAME or ROWS), LP (Minimize or Maximize), CBF (VER) or SDPA (a number). "
        "Give the problem before the sidecar, or name its format with --from.",
        name,
        line_at(data, word.start(1)),
    )


def _entry(format: str, choices: list[str]) -> Format:
    if format not in choices:
        raise InputError(f"Unknown format '{format}'. Choose from {', '.join(choices)}.")
    return FORMATS[format]


def read(path: PathLike, format: str | None = None) -> Problem:
    """Read a problem from a file, or from standard input for "-". The content tells format and compression."""
    # Padded here, so that the tokenizer needs no second copy of the text.
    data = read_padded(path)
    name = display_name(path)
    format = format or _by_content(data, name)
    is_counterpart = _COUNTERPART.search(data, 0, _HEADER_BYTES) is not None
    problem = _reader(format).read(data, name, format)
    return replace(problem, is_counterpart=True) if is_counterpart else problem


def output_format(problem: Problem, path: PathLike, format: str | None) -> str:
    """`format`, else the one that the extension names, else the problem's own. A dialect of MPS stays that dialect."""
    if format:
        return format
    named = by_extension(path)
    if named is None or (named == "mps" and FORMATS[problem.format].package == "mps"):
        return problem.format
    return named


def write(problem: Problem, path: PathLike, format: str | None = None, header: Sequence[str] = ()) -> list[str]:
    """Write a problem as `format`, else as the extension says, else in its own format.

    Returns notes on what the format changed, such as how to recover the objective's value.
    """
    import numpy as np

    format = output_format(problem, path, format)
    rewritten, notes = _fit(problem, format)
    fitted = rewritten.problem
    numbers = (fitted.A.data, fitted.b, fitted.c, fitted.c0, fitted.quadratic.value)
    if not all((np.abs(array) < _LARGEST_NUMBER).all() for array in numbers):
        raise problem.refuse("A number in the result overflows. Rescale the largest coefficients.")
    write_bytes(path, _writer(format).write(fitted, format, [*header, *notes]))
    return notes


def variable_places(problem: Problem, format: str) -> Places:
    """The name and position of each of the problem's variables in the file that `write` makes of it as `format`."""
    fitted, _ = _fit(problem, format)
    names, positions = _writer(format).variable_places(fitted.problem)
    return Places(fitted.back(names), fitted.back(positions))


def _reader(format: str) -> ModuleType:
    return import_module(f"formats.{_entry(format, READABLE).package}.read")


def _writer(format: str) -> ModuleType:
    return import_module(f"formats.{_entry(format, WRITABLE).package}.write")


def _fit(problem: Problem, format: str) -> tuple[Rewritten, list[str]]:
    import numpy as np

    with np.errstate(over="ignore", invalid="ignore"):
        return _writer(format).fit(problem, format)

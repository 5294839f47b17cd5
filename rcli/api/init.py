from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any

from formats.errors import InputError
from formats.files import PathLike, check_outputs
from formats.printable import printable
from formats.problem import Problem
from rcli.api.cvxpy_input import proposes_for_cvxpy
from rcli.api.inputs import ProblemLike, as_problem
from rcli.proposal.export_series import listed, read_series
from rcli.proposal.from_exports import Draft, propose_from_exports
from rcli.proposal.propose import propose, propose_from
from rcli.sidecar.table_source import TableSource, history_option, with_keys


@proposes_for_cvxpy
def init(
    problem: ProblemLike,
    *,
    format: str | None = None,
    history: Any = None,
    models: Any = None,
    match: str | None = None,
    folder: PathLike = ".",
) -> str:
    """A commented sidecar that fits the problem and runs as it is, once it is saved in `folder`.

    A `history` is a path, or `{"file": path}` with the keys that a sidecar gives one. `models` are paths or patterns
    of other exports. If some of their differences stay unprotected, a comment says so, and so does a `UserWarning`.
    """
    draft = drafted(as_problem(problem, format), history, models, match, folder)
    for warning in draft.warnings:
        warnings.warn(printable(warning), stacklevel=2)
    return draft.text


def drafted(
    model: Problem, history: Any, models: Any, match: str | None, folder: PathLike, output: PathLike | None = None
) -> Draft:
    """The text with its warnings. `output` is where it will be saved, which must be none of the exports."""
    if models is None:
        if match is not None:
            raise InputError("--match pairs the model with other exports. Name them with --models.")
        return Draft(propose(model) if history is None else _from_history(model, history, folder), [])
    if history is not None:
        raise InputError("Give either --history or --models. To use both, join the items of the two sidecars.")
    given = models if isinstance(models, list | tuple) else [models]
    patterns = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in given]
    check_outputs([output], listed(patterns).paths)
    return propose_from_exports(model, read_series(model, patterns, match), os.fspath(folder))


def _from_history(model: Problem, history: Any, folder: PathLike) -> str:
    history = with_keys(history, "--history")
    if isinstance(history, str | os.PathLike):
        source = TableSource(os.fspath(history))
    elif isinstance(history, Mapping) and "data" not in history:
        source = history_option(history)
    else:
        raise InputError("A sidecar's text can only name a file. Save the history, and give its path.")
    path = source.path
    return propose_from(model, source, path if os.path.isabs(path) else os.path.relpath(path, folder))

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from formats.errors import InputError
from formats.files import PathLike
from rcli.api.cvxpy_input import proposes_for_cvxpy
from rcli.api.inputs import ProblemLike, as_problem
from rcli.proposal.propose import propose, propose_from
from rcli.sidecar.table_source import TableSource, history_option, with_keys


@proposes_for_cvxpy
def init(problem: ProblemLike, *, format: str | None = None, history: Any = None, folder: PathLike = ".") -> str:
    """A commented sidecar that fits the problem and runs as it is, once it is saved in `folder`.

    A `history` is a path, or `{"file": path}` with the keys that a sidecar gives one.
    """
    model = as_problem(problem, format)
    if history is None:
        return propose(model)
    history = with_keys(history, "--history")
    if isinstance(history, str | os.PathLike):
        source = TableSource(os.fspath(history))
    elif isinstance(history, Mapping) and "data" not in history:
        source = history_option(history)
    else:
        raise InputError("A sidecar's text can only name a file. Save the history, and give its path.")
    path = source.path
    return propose_from(model, source, path if os.path.isabs(path) else os.path.relpath(path, folder))

from __future__ import annotations

import os

from formats.errors import InputError
from formats.files import PathLike
from rcli.api.inputs import ProblemLike, as_problem
from rcli.proposal.propose import propose, propose_from


def init(
    problem: ProblemLike, *, format: str | None = None, history: PathLike | None = None, folder: PathLike = "."
) -> str:
    """A commented sidecar that fits the problem and runs as it is, once it is saved in `folder`."""
    model = as_problem(problem, format)
    if history is None:
        return propose(model)
    if not isinstance(history, str | os.PathLike):
        raise InputError("A sidecar's text can only name a file. Save the history, and give its path.")
    path = os.fspath(history)
    return propose_from(model, path, path if os.path.isabs(path) else os.path.relpath(path, folder))

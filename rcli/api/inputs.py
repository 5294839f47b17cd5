"""The inputs that the public functions share."""

from __future__ import annotations

from typing import Any

from formats.errors import InputError
from formats.files import PathLike
from formats.problem import Problem
from formats.registry import read
from rcli.common.progress import announce

ProblemLike = PathLike | Problem


def as_problem(problem: ProblemLike, format: str | None) -> Problem:
    if isinstance(problem, Problem):
        return problem
    announce(f"Reading {problem}")
    return read(problem, format)


def one_pipe(*sources: Any) -> None:
    if sum(isinstance(source, str) and source == "-" for source in sources) > 1:
        raise InputError("Only one input can come from standard input. Give the others as files.")

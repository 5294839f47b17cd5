"""The inputs that the public functions share."""

from __future__ import annotations

from typing import Any

from formats.errors import InputError
from formats.files import PathLike
from formats.problem import Problem
from formats.registry import read
from rcli.runtime.progress import announce

ProblemLike = PathLike | Problem


def as_problem(problem: ProblemLike, format: str | None) -> Problem:
    if isinstance(problem, Problem):
        return problem
    announce(f"Reading {problem}")
    return read(problem, format)


def refuse_without_sidecar(options: dict[str, Any]) -> None:
    given = [key for key, value in options.items() if value is not None]
    if given:
        raise InputError(f"--{given[0]} applies to uncertain data. Give a sidecar after the problem.")


def one_pipe(*sources: Any) -> None:
    if sum(isinstance(source, str) and source == "-" for source in sources) > 1:
        raise InputError("Only one input can come from standard input. Give the others as files.")

"""The inputs that the public functions share."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from formats import limits
from formats.errors import InputError
from formats.files import PathLike
from formats.problem import Problem
from formats.registry import read
from rcli.runtime.progress import announce

if TYPE_CHECKING:
    from rcli.resolve.resolve import Resolved
    from rcli.sidecar.parse import SidecarLike

ProblemLike = PathLike | Problem


def as_problem(problem: ProblemLike, format: str | None) -> Problem:
    if isinstance(problem, Problem):
        return problem
    if not isinstance(problem, str | os.PathLike):
        raise InputError(f"Give the model as a path or a `rcli.Problem`, and not as {type(problem)}.")
    announce(f"Reading {problem}")
    return read(problem, format)


def as_resolved(problem: ProblemLike, sidecar: SidecarLike, format: str | None, overrides: dict[str, Any]) -> Resolved:
    # `convert` uses this module too, and starts faster without these.
    from rcli.resolve.resolve import resolve
    from rcli.sidecar.parse import parse_overrides, read_sidecar

    one_pipe(problem, sidecar)
    settings = parse_overrides(overrides)
    plain = as_problem(problem, format)
    parsed = read_sidecar(sidecar)
    announce("Building the counterpart")
    return resolve(plain, parsed, settings)


def refuse_without_sidecar(options: dict[str, Any]) -> None:
    given = [key for key, value in options.items() if value is not None]
    if given:
        raise InputError(f"--{given[0]} applies to uncertain data. Give a sidecar after the problem.")


def one_pipe(*sources: Any) -> None:
    if sum(isinstance(source, str) and source == "-" for source in sources) > 1:
        raise InputError("Only one input can come from standard input. Give the others as files.")


def check_sampling(samples: int | None, seed: int, fewest: int) -> None:
    if (samples is not None and samples < fewest) or seed < 0:
        raise InputError(f"--samples must be at least {fewest}, and --seed not negative.")
    limits.enforce("samples", samples or 0, "--samples")

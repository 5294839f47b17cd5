"""The exports that `init --models` names: how they pair with the model, and what differs."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from formats.errors import InputError
from formats.exports.addresses import Effects
from formats.exports.compare import Comparer
from formats.problem import Problem
from rcli.proposal.differences import match_as_option
from rcli.resolve.export_files import compare_exports
from rcli.sidecar.exports import ExportFiles, Exports
from rcli.sidecar.tree import from_python


@dataclass(frozen=True, eq=False)
class Series:
    patterns: list[str]  # as the user gave them
    paths: list[str]
    others: list[str]  # the paths, less the model's own
    by_position: bool
    effects: Effects  # of the others
    warnings: list[str]

    def file_from(self, folder: str) -> str:
        """What a sidecar in `folder` calls the first of the other exports."""
        return _from_folder(self.others[0], folder)

    def named_from(self, folder: str, paths: list[str]) -> list[str]:
        """What a sidecar in `folder` calls these files: the user's patterns, if they find just those."""
        patterns = [_from_folder(pattern, folder) for pattern in self.patterns]
        with suppress(InputError):
            if list(map(os.path.realpath, listed(patterns, folder=folder).paths)) == list(map(os.path.realpath, paths)):
                return patterns
        return [_from_folder(path, folder) for path in paths]


def _from_folder(path: str, folder: str) -> str:
    if os.path.isabs(os.path.expanduser(path)):
        return path
    return os.path.relpath(path, os.path.realpath(folder))  # `..` leads out of the folder that a link points to.


def listed(models: Any, match: str | None = None, folder: str = "") -> Exports:
    return ExportFiles("models").read(from_python({"models": models, "match": match or "name"}, "--models"), folder)


def read_series(problem: Problem, patterns: list[str], match: str | None) -> Series:
    """Without `match`, they are paired by name, or else by position if that pairs them all."""
    exports = listed(patterns, match)
    paths = list(exports.paths)
    others = [path for path in paths if not _is_own(problem, path)]
    if not others:
        raise InputError("--models finds only the model itself. Export it again with other data, and name that file.")
    by_position = exports.by_position
    try:
        effects, warnings = _compared(problem, others, by_position)
    except InputError as by_name:
        if match is not None or "--match position" not in by_name.message:
            raise
        by_position = True
        effects, warnings = _compared(problem, others, by_position)
    if not len(effects.numbers):
        raise InputError(f"No number differs in {Exports(tuple(others))}. Export the model with other data.")
    return Series(patterns, paths, others, by_position, effects, warnings)


def _is_own(problem: Problem, path: str) -> bool:
    return problem.path is not None and os.path.exists(problem.path) and os.path.samefile(problem.path, path)


def _compared(problem: Problem, paths: list[str], by_position: bool) -> tuple[Effects, list[str]]:
    with match_as_option():
        compared = compare_exports(Comparer(problem), Exports(tuple(paths), by_position))
    return compared.effects, compared.warnings

"""Print a command's report: its warnings, its summary or its JSON, and its error."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from formats.errors import InputError
from formats.files import write_bytes
from formats.json_text import as_json
from rcli.cli.terminal import complain, is_stdout, say
from rcli.runtime.reports import AnyReport

_MOST_WARNINGS = 8
R = TypeVar("R", bound=AnyReport)


def print_report(report: R, summary: Callable[[R], Iterable[str]], json: bool, err: bool = False) -> None:
    """Print the JSON, or else the lines that `summary` makes. With `err`, those go to standard error."""
    print_warnings(report.get("warnings", []))
    if json:
        write_bytes("-", [as_json(report)])
    else:
        say(summary(report), err)
    if report.get("message"):
        complain("error", report["message"])


def print_warnings(warnings: Sequence[str]) -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        complain("warning", warning)
    if len(warnings) > _MOST_WARNINGS:
        complain("warning", f"{len(warnings) - _MOST_WARNINGS} more are in the JSON report.")


def reserve_stdout(json: bool, *outputs: str | None) -> None:
    """With --json, refuse any other output that would go to standard output."""
    if json and any(map(is_stdout, outputs)):
        raise InputError("--json needs standard output for itself. Send the other output to a file.")

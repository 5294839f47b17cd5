"""The standard streams: results, warnings, and a line of progress on a terminal.

All that is meant to be read goes through here, which escapes the control characters in users' names.
"""

from __future__ import annotations

import os
import re
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import click

from formats.files import write_bytes
from formats.printable import printable
from rcli.cli import layout
from rcli.cli.solver_output import STDERR, STDOUT, solver_output_hidden
from rcli.runtime import progress

_CLEAR_LINE = "\r\x1b[K"
_REDRAW_SECONDS = 0.1  # between two lines of progress that differ only in their numbers
_USUAL_WIDTH = 80


def is_stdout(path: str | None) -> bool:
    """Whether an output is `-`, or another name for it."""
    if not path:
        return False
    return path == "-" or os.path.abspath(path) in ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def _width(descriptor: int) -> int | None:
    """The columns of the terminal, or None if there is none."""
    columns = os.environ.get("COLUMNS", "")
    if columns.isdecimal() and int(columns):
        return int(columns)
    try:
        return os.get_terminal_size(descriptor).columns or None
    except OSError:  # a pipe or a file
        return None


def say(lines: Iterable[str], err: bool = False) -> None:
    """Print a summary. Its lines are made only here, so that its tables fit the stream's terminal."""
    token = layout.WIDTH.set(_width(STDERR if err else STDOUT))
    try:
        text = "".join(f"{printable(line)}\n" for line in lines)
    finally:
        layout.WIDTH.reset(token)
    if err:
        click.echo(text, nl=False, err=True)
    else:
        write_bytes("-", [text.encode(sys.stdout.encoding or "utf-8", "backslashreplace")])


def complain(level: str, message: str) -> None:
    """Print an error or a warning on standard error."""
    label = click.style(f"{level}:", fg="red" if level == "error" else "yellow", bold=True)
    click.echo(f"{label} {printable(message)}", err=True, color=False if os.environ.get("NO_COLOR") else None)


@contextmanager
def working(show: bool = True) -> Iterator[None]:
    """Show the progress, and warn of large work before it starts."""
    said = set()
    stream = os.dup(STDERR)  # While solvers run, standard error itself leads elsewhere.

    def warn(message: str) -> None:
        if message not in said:  # A sweep builds the same counterpart many times.
            said.add(message)
            start = _CLEAR_LINE if progress.listeners else ""
            with suppress(OSError):
                os.write(stream, f"{start}warning: {printable(message)}\n".encode(errors="replace"))

    progress.forewarned.append(warn)
    try:
        with _progress_line(show):
            yield
    finally:
        progress.forewarned.remove(warn)
        os.close(stream)


@contextmanager
def _progress_line(show: bool) -> Iterator[None]:
    """Show each announced step on one line, if standard error is a terminal."""
    if not show or not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    terminal = os.dup(sys.stderr.fileno())
    last_time = 0.0
    last_wording = ""

    def draw(step: str) -> None:
        nonlocal last_time, last_wording
        wording = re.sub(r"[\d,.]", "", step)
        if wording != last_wording or time.monotonic() - last_time > _REDRAW_SECONDS:
            last_time = time.monotonic()
            last_wording = wording
            # A line that reaches the last column would wrap, and could not be cleared.
            room = max((_width(terminal) or _USUAL_WIDTH) - len("... "), 1)
            os.write(terminal, f"{_CLEAR_LINE}{printable(step)[:room]}...".encode(errors="replace"))

    progress.listeners.append(draw)
    try:
        yield
    finally:
        progress.listeners.remove(draw)
        os.write(terminal, _CLEAR_LINE.encode())
        os.close(terminal)


@contextmanager
def solving() -> Iterator[None]:
    """`working`, with what native solvers print kept out of our output unless they end the process."""
    with working(), solver_output_hidden():
        yield

"""The standard streams: results, warnings, and a line of progress on a terminal."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import click

from formats.files import write_bytes
from rcli.common import progress


def say(lines: Iterable[str], err: bool = False) -> None:
    text = "".join(f"{line}\n" for line in lines)
    if err:
        click.echo(text, nl=False, err=True)
    else:
        write_bytes("-", [text.encode(sys.stdout.encoding or "utf-8", "backslashreplace")])


def complain(level: str, message: str) -> None:
    label = click.style(f"{level}:", fg="red" if level == "error" else "yellow", bold=True)
    click.echo(f"{label} {message}", err=True, color=False if os.environ.get("NO_COLOR") else None)


@contextmanager
def working(show: bool = True) -> Iterator[None]:
    """Show each announced step on one line, if standard error is a terminal."""
    if not show or not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    terminal, last_time, last_word = os.dup(sys.stderr.fileno()), 0.0, ""

    def draw(step: str) -> None:
        nonlocal last_time, last_word
        if step[:10] != last_word or time.monotonic() - last_time > 0.1:
            last_time, last_word = time.monotonic(), step[:10]
            width = max(os.get_terminal_size(terminal).columns, 40) - 4
            os.write(terminal, f"\r\x1b[K{step[:width]}...".encode(errors="replace"))

    progress.listeners.append(draw)
    try:
        yield
    finally:
        progress.listeners.remove(draw)
        os.write(terminal, b"\r\x1b[K")
        os.close(terminal)


@contextmanager
def solving() -> Iterator[None]:
    """`working`, with what native solvers print kept out of our output."""
    with working(), open(os.devnull, "wb") as nowhere:
        saved = {number: os.dup(number) for number in (1, 2)}
        for number in saved:
            os.dup2(nowhere.fileno(), number)
        try:
            yield
        finally:
            _flush_all()
            for number, original in saved.items():
                os.dup2(original, number)
                os.close(original)


def _flush_all() -> None:
    import ctypes

    sys.stdout.flush()
    sys.stderr.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)

"""The standard streams: results, warnings, and a line of progress on a terminal."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import click

from formats.files import write_bytes
from rcli.cli import last_words, layout
from rcli.runtime import progress


def is_stdout(path: str | None) -> bool:
    """Whether an output is `-`, or another name for it."""
    if not path:
        return False
    return path == "-" or os.path.abspath(path) in ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def _width(descriptor: int) -> int | None:
    columns = os.environ.get("COLUMNS", "")
    if columns.isdecimal() and int(columns):
        return int(columns)
    try:
        return os.get_terminal_size(descriptor).columns or None
    except OSError:  # a pipe or a file
        return None


def say(lines: Iterable[str], err: bool = False) -> None:
    token = layout.WIDTH.set(_width(2 if err else 1))
    try:
        text = "".join(f"{line}\n" for line in lines)
    finally:
        layout.WIDTH.reset(token)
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
    terminal = os.dup(sys.stderr.fileno())
    last_time = 0.0
    last_word = ""

    def draw(step: str) -> None:
        nonlocal last_time, last_word
        wording = re.sub(r"[\d,.]", "", step)
        if wording != last_word or time.monotonic() - last_time > 0.1:
            last_time = time.monotonic()
            last_word = wording
            width = max((_width(terminal) or 80) - 4, 1)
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
    """`working`, with what native solvers print kept out of our output unless they end the process."""
    with working(), open(os.devnull, "wb") as nowhere, _witness() as errors:
        saved = {number: os.dup(number) for number in (1, 2)}
        os.dup2(nowhere.fileno(), 1)
        os.dup2(errors, 2)
        try:
            yield
        finally:
            _flush_all()
            for number, original in saved.items():
                os.dup2(original, number)
                os.close(original)


@contextmanager
def _witness() -> Iterator[int]:
    """The descriptor that `last_words` listens on, or standard error itself if no process can be started."""
    command = [sys.executable, "-I", "-S", last_words.__file__]
    try:
        # In a session of its own, Ctrl-C doesn't reach it.
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True)
    except OSError:
        process = None
    if process is None or process.stdin is None:
        yield 2
        return
    with process:
        try:
            yield process.stdin.fileno()
        finally:
            process.kill()


def _flush_all() -> None:
    import ctypes

    sys.stdout.flush()
    sys.stderr.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)

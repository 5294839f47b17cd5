"""The command line: options in, a call to the API, a summary and an exit code out."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn, TextIO

from rcli.cli.commands import cli
from rcli.runtime import machine

_GC_THRESHOLD = 100_000  # At Python's own, scanning the libraries as they load would be a tenth of a small job.


def _stop(number: int, frame: object) -> NoReturn:
    signal.signal(number, lambda *_: None)  # A second signal must not cut the clearing up short.
    sys.exit(128 + number)  # what a shell reports for a death by this signal


def _handle_signals() -> None:
    """Unwind instead of dying at once, so that drafts, jobs and solvers' files are removed."""
    signal.signal(signal.SIGTERM, _stop)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # `nohup` ignores it.
        signal.signal(signal.SIGHUP, _stop)


def _keep_threads_within_quota() -> None:
    """Libraries start a thread for each visible core, even if a control group grants fewer."""
    if "OMP_NUM_THREADS" in os.environ:
        return
    granted = machine.cores()
    if granted < machine.visible_cores():
        for name in machine.THREAD_VARIABLES:
            os.environ.setdefault(name, str(granted))


def _flush_quietly(stream: TextIO) -> None:
    try:
        stream.flush()
    except OSError:  # Already reported, or a closed pipe; Python would complain again on its way out.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main() -> NoReturn:
    _handle_signals()
    _keep_threads_within_quota()
    gc.set_threshold(_GC_THRESHOLD)
    try:
        cli.main(prog_name="rcli")
    except SystemExit as stop:
        _flush_quietly(sys.stdout)
        _flush_quietly(sys.stderr)
        if threading.active_count() > 1 and isinstance(stop.code, int):  # Don't wait for an interrupted solver or job.
            os._exit(stop.code)
        gc.freeze()  # Python's last collection would only delay the exit.
        raise

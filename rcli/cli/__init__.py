"""The command line: options in, a call to the API, a summary and an exit code out."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from rcli.cli.commands import cli
from rcli.runtime import machine


def _stop(number: int, frame: object) -> NoReturn:
    signal.signal(number, lambda *_: None)  # A second signal must not cut the clearing up short.
    sys.exit(128 + number)


def _handle_signals() -> None:
    """Unwind instead of dying at once, so that drafts, jobs and solvers' files are removed."""
    signal.signal(signal.SIGTERM, _stop)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # `nohup` ignores it.
        signal.signal(signal.SIGHUP, _stop)


def _keep_threads_within_quota() -> None:
    if "OMP_NUM_THREADS" not in os.environ and (count := machine.cores()) < machine.visible_cores():
        for name in machine.THREAD_VARIABLES:
            os.environ.setdefault(name, str(count))


def main() -> NoReturn:
    _handle_signals()
    _keep_threads_within_quota()
    gc.set_threshold(100_000)  # Scanning the libraries as they load would be a tenth of a small job.
    try:
        cli.main(prog_name="rcli")
    except SystemExit as stop:
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except OSError:  # Already reported, or a closed pipe; Python would complain again on its way out.
                with suppress(OSError):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if threading.active_count() > 1 and isinstance(stop.code, int):  # Don't wait for an interrupted solver or job.
            os._exit(stop.code)
        gc.freeze()
        raise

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


def main() -> NoReturn:
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))  # so that drafts are removed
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

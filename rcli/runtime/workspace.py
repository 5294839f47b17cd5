"""A temporary folder and a program that runs in it, both of which another thread can clear away.

A signal unwinds only the main thread, so the `finally` of a thread that waits for a program never runs.
"""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakSet

FOREVER = 1e6  # Seconds. Some systems' timers overflow at little more than twice this.
_REMOVALS = 3  # attempts, as the owner may add a file while its folder is being emptied
_lock = threading.RLock()
_open: set[Workspace] = set()
_abandoned: WeakSet[threading.Thread] = WeakSet()


class Abandoned(Exception):
    """Nobody waits for this work any more."""


class Workspace:
    """A temporary folder with at most one program, owned by the thread that made it."""

    def __init__(self, prefix: str) -> None:
        self.owner = threading.current_thread()
        self._process: subprocess.Popen[bytes] | None = None
        self._leads_group = False
        with _lock:
            self._check_wanted()
            self.folder = Path(tempfile.mkdtemp(prefix=prefix))
            _open.add(self)

    def __enter__(self) -> Workspace:
        return self

    def __exit__(self, *error: object) -> None:
        self.clear()

    def _check_wanted(self) -> None:
        if self.owner in _abandoned:
            raise Abandoned

    def start(self, command: list[str], *, group: bool = False, **options: Any) -> subprocess.Popen[bytes]:
        """Start the program. With `group`, the programs that it starts end with it."""
        with _lock:
            self._check_wanted()
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=group, **options)
            self._leads_group = group
            return self._process

    def clear(self) -> None:
        """End the program and remove the folder. Any thread may call this, more than once."""
        with _lock:
            process = self._process
            self._process = None
            if process:
                if self._leads_group:
                    with suppress(AttributeError, ProcessLookupError, PermissionError):
                        os.killpg(process.pid, signal.SIGKILL)
                process.kill()
                process.wait()
            for _ in range(_REMOVALS):
                shutil.rmtree(self.folder, ignore_errors=True)
            _open.discard(self)


def abandon(threads: Iterable[threading.Thread]) -> None:
    """End the programs of these threads, remove their folders, and let them start no more."""
    with _lock:
        _abandoned.update(threads)
        for space in list(_open):
            if space.owner in _abandoned:
                space.clear()

"""Keep what native solvers print out of rcli's own output, unless they end the process."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rcli.cli import last_words

STDOUT = 1
STDERR = 2


@contextmanager
def solver_output_hidden() -> Iterator[None]:
    """Within the block, standard output is discarded and standard error goes to `last_words`."""
    with open(os.devnull, "wb") as nowhere, _last_words_pipe() as errors:
        originals = {descriptor: os.dup(descriptor) for descriptor in (STDOUT, STDERR)}
        os.dup2(nowhere.fileno(), STDOUT)
        os.dup2(errors, STDERR)
        try:
            yield
        finally:
            _flush_python_and_c()
            for descriptor, original in originals.items():
                os.dup2(original, descriptor)
                os.close(original)


@contextmanager
def _last_words_pipe() -> Iterator[int]:
    """The descriptor that `last_words` listens on, or standard error itself if no process can be started."""
    command = [sys.executable, "-I", "-S", last_words.__file__]
    try:
        # In a session of its own, Ctrl-C doesn't reach it.
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True)
    except OSError:
        process = None
    if process is None or process.stdin is None:
        yield STDERR
        return
    with process:
        try:
            yield process.stdin.fileno()
        finally:
            process.kill()


def _flush_python_and_c() -> None:
    import ctypes

    sys.stdout.flush()
    sys.stderr.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)

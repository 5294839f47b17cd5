"""A process that holds what solvers write to standard error, and shows it only if rcli dies.

Nothing inside rcli can do that: a native library that aborts, or the kernel short of memory, ends it at once. rcli
kills this process after a solve, so the end of its input means a death. It imports nothing of rcli, to start at once.
"""

import os
import re

_KEPT_BYTES = 2000  # enough for a solver's last few lines
_READ_BYTES = 1 << 16
_CONTROL = rb"[\x00-\x08\x0b-\x1f\x7f]|\xc2[\x80-\x9f]"  # A solver may quote a name that holds one.


def main() -> None:
    tail = b""
    while chunk := os.read(0, _READ_BYTES):
        tail = (tail + chunk)[-_KEPT_BYTES:]
    message = (
        b"error: The process ended in the middle of solving: a solver crashed, the memory ran out, or it was killed."
        b" Try another --solver, or allow more memory."
    )
    if tail.strip():
        message += b" The solver's last output:\n" + re.sub(_CONTROL, b"?", tail.strip())
    os.write(2, message + b"\n")


if __name__ == "__main__":
    main()

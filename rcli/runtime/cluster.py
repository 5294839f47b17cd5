"""Reach a Dask cluster."""

from __future__ import annotations

import os
from typing import Any

from formats.errors import InputError

_CONNECT_SECONDS = 15


def connect(scheduler: str) -> Any:
    """A client, given the scheduler's address or its file."""
    import distributed

    try:
        where = {"scheduler_file" if os.path.isfile(scheduler) else "address": scheduler}
        return distributed.Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Can't reach the Dask scheduler at {scheduler}: {error}. Is it running?") from None

"""A first sidecar for a CVXPY problem, with each parameter that can be uncertain."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from typing import Any

from formats.errors import InputError
from formats.files import PathLike

_SETTINGS = {"epsilon": 0.05}
_SHARE = "1%"


def propose_parameters(names: list[str], history: Any, folder: PathLike, check: Callable[[Any], object]) -> str:
    """`check` raises if it can't protect the problem with a sidecar."""
    data = {"relative": _SHARE} if history is None else {"history": _as_keys(history)}
    taken: list[str] = []
    left_out = []
    for name in names:
        try:
            check(_SETTINGS | {"uncertain": [{"parameters": [*taken, name], **data}]})
            taken.append(name)
        except InputError as error:
            left_out.append(f"{json.dumps(name)} is left out. {' '.join(error.message.split())}")
    if not taken:
        raise InputError(f"No parameter can be uncertain as it stands. {left_out[0]}")

    lines = [f"{key}: {value}  # the chance allowed for each constraint to fail" for key, value in _SETTINGS.items()]
    lines.append("uncertain:")
    if history is None:
        lines.append(f"  # {_SHARE} is a placeholder. State how far each is off, and remove those that are exact.")
        lines += [f"  - {{parameters: {json.dumps(name)}, relative: {_SHARE}}}" for name in taken]
    else:
        keys = _as_keys(history)
        if not os.path.isabs(keys["file"]):
            keys["file"] = os.path.relpath(keys["file"], folder)
        lines.append(f"  - {json.dumps({'parameters': taken, 'history': keys})}")
    return "\n".join([*lines, *(f"  # {line}" for line in left_out), ""])


def _as_keys(history: Any) -> dict[str, Any]:
    keys = dict(history) if isinstance(history, Mapping) else {"file": history}
    file = keys.get("file")
    if not isinstance(file, str | os.PathLike):
        raise InputError("A sidecar's text can only name a file. Save the history, and give its path.")
    return keys | {"file": os.fspath(file)}

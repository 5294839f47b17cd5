"""JSON as reports and solution files hold it."""

from __future__ import annotations

from typing import Any

import orjson


def as_json(content: Any, indent: bool = True) -> bytes:
    options = orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY
    if indent:
        options |= orjson.OPT_INDENT_2
    return orjson.dumps(content, option=options)

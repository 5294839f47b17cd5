"""The JSON Schema of the sidecar, for editors. `rcli schema` prints it."""

from __future__ import annotations

from rcli.sidecar.keys import TOP
from rcli.sidecar.kinds import Schema


def schema() -> Schema:
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "rcli sidecar", **TOP.schema()}

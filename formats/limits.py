"""Ceilings that turn a runaway input into a quick refusal. docs/reference/formats.md lists them."""

from __future__ import annotations

import os

from formats.errors import InputError

DEFAULTS = {
    "bytes": 8 << 30,
    "variables": 50_000_000,
    "rows": 100_000_000,
    "slopes": 10_000_000,
    "dense": 20_000,
    "exact_size": 250_000,
    "cells": 20_000_000_000,
    "samples": 100_000_000,
    "jobs": 1_000_000,
    "yaml_depth": 30,
    "yaml_nodes": 5_000_000,
}


def limit(name: str) -> int:
    """The ceiling of this name: that of its environment variable, or else the default."""
    text = os.environ.get(f"RCLI_MAX_{name.upper()}")
    try:
        return int(float(text)) if text else DEFAULTS[name]
    except (ValueError, OverflowError):
        raise InputError(f"RCLI_MAX_{name.upper()} must be a number, not '{text}'.") from None


def enforce(name: str, value: float, what: str, path: str | None = None, line: int | None = None) -> None:
    """Refuse a value past the ceiling of this name. `what` opens the message."""
    if value > limit(name):
        cure = f"If that is intended, set RCLI_MAX_{name.upper()} higher."
        raise InputError(f"{what} is past the limit of {limit(name):,}. {cure}", path, line)

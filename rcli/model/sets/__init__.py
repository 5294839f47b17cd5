"""Uncertainty sets. Each name in `rcli.choices.NORMS` has a module here that defines `NORM`."""

from importlib import import_module

from rcli.model.sets.base import Norm


def named_norm(name: str) -> Norm:
    found: Norm = import_module(f"rcli.model.sets.{name.replace('-', '_')}").NORM
    return found

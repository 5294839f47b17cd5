"""The uncertainty sets, as geometry. Each name in `rcli.choices.NORM_NAMES` has a module here that defines `SET`."""

from importlib import import_module

from rcli.model.sets.base import UncertaintySet


def named_set(name: str) -> UncertaintySet:
    found: UncertaintySet = import_module(f"rcli.model.sets.{name.replace('-', '_')}").SET
    return found

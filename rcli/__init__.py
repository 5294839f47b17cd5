"""Robust counterparts of MPS, LP, CBF and SDPA models, after Bertsimas and Sim (2006).

The names below are the public API; docs/reference/python.md describes them. They load on first use, so that
importing rcli and printing its help need no NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rcli.runtime.own_formats import secure_formats

if TYPE_CHECKING:
    from formats.errors import InputError as InputError
    from formats.problem import Problem as Problem
    from formats.registry import read as read
    from formats.registry import write as write
    from rcli.api.convert import convert as convert
    from rcli.api.decide import decide as decide
    from rcli.api.diff import diff as diff
    from rcli.api.explain import explain as explain
    from rcli.api.init import init as init
    from rcli.api.inspect import inspect as inspect
    from rcli.api.omega import omega as omega
    from rcli.api.report import report as report
    from rcli.api.robustify import Counterpart as Counterpart
    from rcli.api.robustify import robustify as robustify
    from rcli.api.simulate import simulate as simulate
    from rcli.api.solve import solve as solve
    from rcli.api.sweep import sweep as sweep
    from rcli.api.verify import verify as verify
    from rcli.jobs.batch import batch as batch

__version__ = "0.1.0"

_HOMES = {
    "InputError": "formats.errors",
    "Problem": "formats.problem",
    "read": "formats.registry",
    "write": "formats.registry",
    "Counterpart": "rcli.api.robustify",
    "explain": "rcli.api.explain",
    "batch": "rcli.jobs.batch",
    "report": "rcli.api.report",
    "simulate": "rcli.api.simulate",
} | {
    name: f"rcli.api.{name}"
    for name in ("convert", "decide", "diff", "init", "inspect", "omega", "robustify", "solve", "sweep", "verify")
}
__all__ = sorted(_HOMES)

secure_formats()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rcli' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

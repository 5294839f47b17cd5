"""The methods. Each name in `rcli.choices.METHODS` has a module here that lists its `FORMS`, best first."""

from functools import cache
from importlib import import_module

from rcli.choices import METHODS
from rcli.counterpart.methods.base import Form


def forms_of(method: str) -> tuple[Form, ...]:
    forms: tuple[Form, ...] = import_module(f"rcli.counterpart.methods.{method}").FORMS
    return forms


@cache
def every_form() -> tuple[Form, ...]:
    """The forms of all methods, each once."""
    return tuple(dict.fromkeys(form for method in METHODS for form in forms_of(method)))

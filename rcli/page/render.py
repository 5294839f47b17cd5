"""Fill the templates."""

from __future__ import annotations

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from formats.printable import printable
from rcli.page import charts, claims, figures, uncertainty
from rcli.page.content import Content, Unavailable

_MOST_ROWS = 10


def render(content: Content) -> str:
    environment = Environment(
        loader=PackageLoader("rcli.page"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_without_controls,
        lstrip_blocks=True,
    )
    environment.filters.update(amount=figures.amount, share=figures.share)
    environment.tests["unavailable"] = lambda part: isinstance(part, Unavailable)
    environment.globals.update(charts=charts, claims=claims, uncertainty=uncertainty, most_rows=_MOST_ROWS)
    return environment.get_template("page.html").render(vars(content))


def _without_controls(value: Any) -> Any:
    """A name could otherwise reverse the text after it. A path may hold bytes that aren't UTF-8."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return printable(value).encode(errors="backslashreplace").decode()
    return value

"""Arguments and options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from formats.numerals import parse_number
from formats.registry import READABLE, WRITABLE
from rcli.choices import AIMS, BOUNDS, DISTRIBUTIONS, MATCHES, METHODS, NORM_NAMES, RECOURSES

Decorator = Callable[[Any], Any]
FILE = click.Path(allow_dash=True, readable=False)


class Numbers(click.ParamType):
    """One number, or a list of them with commas between."""

    def __init__(self, several: bool) -> None:
        self.several = several
        self.name = "a,b,..." if several else "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            if self.several:
                return [parse_number(word) for word in value.split(",")]
            return parse_number(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)


NUMBER = Numbers(several=False)


def choice(words: Any) -> Any:
    return click.Choice(words, case_sensitive=False)


def _all(*decorators: Decorator) -> Decorator:
    """One decorator that acts like these, written one above the other."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def overrides(sizes: Numbers = NUMBER) -> Decorator:
    """The options that override a sidecar's settings. `sizes` reads --epsilon, --omega and --gamma."""
    return _all(
        click.option("--epsilon", type=sizes, help="Violation probability allowed to each constraint."),
        click.option("--omega", type=sizes, help="Size of the uncertainty set."),
        click.option("--gamma", type=sizes, help="Budget of the budget norm."),
        click.option("--norm", type=choice(NORM_NAMES), help="Shape of the uncertainty set."),
        click.option("--p", type=NUMBER, help="Exponent of the lp norm."),
        click.option("--distribution", type=choice(DISTRIBUTIONS), help="Of the errors."),
        click.option("--confidence", type=NUMBER, help="That a claim which rests on samples is true."),
        click.option("--bound", type=choice(BOUNDS), help="The smallest proven bound, or that of Bertsimas and Sim."),
        click.option("--aim", type=choice(AIMS), help="With `adjustable` or scenarios: what to optimise."),
        click.option("--tail", type=NUMBER, help="For --aim cvar: the share of the worst scenarios."),
        click.option("--risk-weight", type=NUMBER, help="For --aim cvar: their weight against the mean. Default: 1."),
        click.option("--recourse", type=choice(RECOURSES), help="`free` optimises adjustable variables again."),
        click.option("--scenarios", type=int, metavar="N", help="Draw N random scenarios, in place of a set."),
        click.option("--scenario-seed", type=int, metavar="S", help="Of those draws. Default: 0."),
        click.option("--method", type=choice(METHODS), help="`tight` costs far less on cones and quadratics."),
    )


def exports(purpose: str) -> Decorator:
    """--models, with a sentence that says what they are for, and --match."""
    return _all(
        click.option("--models", multiple=True, metavar="GLOB", help=f"{purpose} Quote the pattern."),
        match,
    )


match = click.option("--match", type=choice(MATCHES), help="Pair their rows and variables by name, or in file order.")
from_format = click.option(
    "--from", "format", type=choice(READABLE), help="The problem's format, if its content misleads."
)
problem = _all(click.argument("problem", type=FILE), from_format)
sidecar = click.argument("sidecar", type=FILE)
optional_sidecar = click.argument("sidecar", type=FILE, required=False)
output = click.option("-o", "--output", type=FILE, default="-", help="Where to write. Default: standard output.")
to = click.option("--to", type=choice(WRITABLE), help="The output's format, over its extension.")
as_json = click.option("--json", "json", is_flag=True, help="Print one JSON object instead of the summary.")
solver = _all(
    click.option(
        "--solver",
        default="auto",
        metavar="NAME",
        help="auto (default), clarabel, highs, highs-oa, scip, csdp, qics, or any that CVXPY knows.",
    ),
    click.option("--time-limit", type=NUMBER, metavar="SECONDS", help="For all the solving together."),
    click.option(
        "--refine",
        type=click.IntRange(0),
        default=0,
        metavar="K",
        help="Recenter each cone on the solution, up to K times.",
    ),
    click.option("--calibrate", is_flag=True, help="Shrink the sets until the solution's risk is about epsilon."),
)
sampling = _all(
    click.option(
        "--samples", type=int, metavar="N", help="Draws of the data. Default: 100,000, or fewer for a large model."
    ),
    click.option("--seed", type=int, default=0, metavar="S", help="Of the draws. Default: 0."),
)
playing = _all(
    click.option(
        "--plan",
        "plans",
        multiple=True,
        metavar="NAME|FILE",
        help="nominal, robust, foresight or a solution. Repeat it.",
    ),
    click.option("--missing", type=choice(["zero"]), help="Take variables that a solution lacks as 0."),
    click.option(
        "--samples", type=int, metavar="N", help="Draws of the data. Default: 10,000, or fewer if each is slow."
    ),
    click.option("--seed", type=int, default=0, metavar="S", help="Of the draws. Default: 0."),
    click.option("--history", type=FILE, help="Take the samples from this file's rows."),
    click.option("--holds", type=choice(["values", "errors"]), help="What the file of --history holds."),
    exports("Take the samples from these exports of the model."),
    click.option("--workers", type=int, metavar="N", help="Processes that share the samples. Default: 1."),
)

"""`rcli omega`."""

from __future__ import annotations

from typing import Any

import click

import rcli
from rcli.choices import CONE_NAMES, DISTRIBUTIONS
from rcli.cli import options, summaries
from rcli.cli.options import NUMBER
from rcli.cli.reporting import print_report


@click.command()
@click.option("--cone", type=options.choice(CONE_NAMES), required=True, help="socp1 has a certain head; socp2 doesn't.")
@click.option("--size", type=int, metavar="M", help="The order of a matrix, or the members of a power cone.")
@click.option("--directions", type=int, metavar="N", help="The number of independent errors, for the chi-square bound.")
@click.option("--epsilon", type=NUMBER, help="Find the omega for this violation probability.")
@click.option("--omega", type=NUMBER, help="Find the violation probability for this omega.")
@click.option("--distribution", type=options.choice(DISTRIBUTIONS), default="normal", help="Of the errors.")
@options.as_json
def omega(json: bool, **given: Any) -> None:
    """Turn a violation probability into the size of an l2 ball, or back.

    \b
    Examples:
      rcli omega --cone sdp --size 100 --directions 495000 --epsilon 1e-3
      rcli omega --cone socp2 --omega 4
    """
    report = rcli.omega(**given)
    finds_omega = given["epsilon"] is not None
    print_report(report, lambda report: summaries.omega(report, finds_omega), json)

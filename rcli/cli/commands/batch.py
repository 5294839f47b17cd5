"""`rcli batch`."""

from __future__ import annotations

import re
from typing import Any

import click

import rcli
from formats.errors import InputError
from rcli.cli import options, summaries
from rcli.cli.boundary import Exit
from rcli.cli.options import FILE, NUMBER
from rcli.cli.reporting import print_report
from rcli.cli.terminal import working


@click.command()
@click.argument("jobs", type=FILE)
@click.option("-o", "--output", type=FILE, required=True, help="The results, one JSON line for each job.")
@click.option("--workers", type=int, metavar="N", help="Jobs at a time on this machine. Default: one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler; a scheduler file works too.")
@click.option("--shard", default="1/1", metavar="I/N", help="Run the Ith of N shares. I counts from 1, or from 0.")
@click.option(
    "--threads", type=int, metavar="N", help="Threads for each job. Default: the cores over the workers; 1 on Dask."
)
@click.option(
    "--timeout", type=NUMBER, metavar="SECONDS", help="Kill a job that has no `timeout` of its own after this long."
)
@options.as_json
def batch(shard: str, json: bool, **given: Any) -> Exit:
    """Run a list of solve, robustify and verify jobs.

    A rerun skips the jobs that finished with the same inputs. It exits 4 if any job failed.

    \b
    Example:
      rcli batch jobs.yaml -o results.jsonl --workers 8

    \b
    with jobs.yaml:
      jobs:
        - command: robustify
          problem: models/*.mps
          sidecar: unc.yaml
          epsilon: [1e-2, 1e-4]
          output: robust/{problem}-{epsilon}.mps
    """
    share = _parse_shard(shard)
    with working():
        report = rcli.batch(shard=share, **given)
    print_report(report, summaries.batched, json, err=True)
    return Exit.UNTRUSTED if report["failed"] else Exit.DONE


def _parse_shard(text: str) -> tuple[int, int]:
    numbers = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not numbers:
        raise InputError(f"--shard takes I/N, as in 3/10, not '{text}'.")
    return int(numbers[1]), int(numbers[2])

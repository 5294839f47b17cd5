"""The commands."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from typing import Any

import click

import rcli
from formats.errors import InputError
from formats.files import check_outputs, write_bytes
from formats.json_text import as_json
from rcli.choices import CONE_NAMES, DISTRIBUTIONS
from rcli.cli import decisions, listings, options, summaries, verdict
from rcli.cli.boundary import Commands, Exit, exit_for
from rcli.cli.options import FILE, NUMBER
from rcli.cli.terminal import complain, is_stdout, say, solving, working
from rcli.runtime.reports import Report

_MOST_WARNINGS = 8


def _report(report: Report, summary: Callable[[Report], Iterable[str]], json: bool, err: bool = False) -> None:
    warnings = report.get("warnings", [])
    for warning in warnings[:_MOST_WARNINGS]:
        complain("warning", warning)
    if len(warnings) > _MOST_WARNINGS:
        complain("warning", f"{len(warnings) - _MOST_WARNINGS} more are in the JSON report.")
    if json:
        write_bytes("-", [as_json(report)])
    else:
        say(summary(report), err)
    if report.get("message"):
        complain("error", report["message"])


def _spare_stdout(json: bool, *outputs: str | None) -> None:
    if json and any(map(is_stdout, outputs)):
        raise InputError("--json needs standard output for itself. Send the other output to a file.")


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(rcli.__version__, prog_name="rcli")
def cli() -> None:
    """Protect an MPS, LP, CBF or SDPA model against errors in its numbers.

    A YAML sidecar says which numbers are uncertain. Any file may be compressed, and - is standard input or output.

    \b
    To start:
      rcli init model.mps > unc.yaml             describe the uncertainty
      rcli verify model.mps unc.yaml --nominal   is the present optimum fragile?
      rcli solve model.mps unc.yaml              what does protection cost?
      rcli robustify model.mps unc.yaml -o robust.mps

    \b
    Exit codes: 0 done, 1 a bug, 2 bad input, 3 infeasible or unbounded,
    4 no trustworthy answer or a failed job, 5 an unsafe solution.
    """


@cli.command()
@options.problem
@options.sidecar
@click.option("-o", "--output", type=FILE, default="-", help="Where to write. Default: standard output.")
@options.to
@click.option("--report", type=FILE, help="Also write the JSON report to this file.")
@options.overrides()
@options.solver
@options.as_json
def robustify(
    problem: str, sidecar: str, output: str, to: str | None, report: str | None, json: bool, **given: Any
) -> None:
    """Write the robust counterpart, for any solver to read.

    The summary goes to standard error. Only --refine and --calibrate use a solver.

    \b
    Examples:
      rcli robustify model.cbf unc.yaml -o robust.cbf
      rcli robustify model.mps unc.yaml --norm budget --epsilon 1e-4 -o robust.mps.gz
      xzcat model.mps.xz | rcli robustify - unc.yaml --report report.json > robust.mps
    """
    _spare_stdout(json, output, report)
    check_outputs([output, report], [problem, sidecar])
    with solving() if given["refine"] or given["calibrate"] else working():
        counterpart = rcli.robustify(problem, sidecar, **given)
    with working(not is_stdout(output)):
        counterpart.write(output, to)
        content = counterpart.report(constraints=bool(report or json))
        if report:
            write_bytes(report, [as_json(content)])
    _report(content, summaries.counterpart, json, err=True)


@cli.command()
@options.problem
@options.optional_sidecar
@click.option("--solution", type=FILE, help="Write the solution: .json, .csv, or else `name value` lines.")
@options.overrides()
@options.solver
@click.option(
    "--diagnose/--no-diagnose", default=True, help="Explain an infeasible counterpart, with several more solves."
)
@options.as_json
def solve(problem: str, sidecar: str | None, solution: str | None, json: bool, **given: Any) -> Exit:
    """Solve the counterpart, and report its price and its guarantee.

    Without a sidecar, the problem is solved as it is. An answer is called optimal only after it has been checked.

    \b
    Examples:
      rcli solve model.mps unc.yaml --solution plan.csv
      rcli solve model.dat-s unc.yaml --method scaled --json
      rcli solve model.cbf unc.yaml --refine 10 --time-limit 600
    """
    _spare_stdout(json, solution)
    check_outputs([solution], [problem, sidecar])
    with solving():
        report = rcli.solve(problem, sidecar, **given)
    if solution and report["solution"]:
        from formats.solutions.files import write_solution

        write_solution(solution, report)
    elif solution:
        report["warnings"].append(f"There is no solution, so {solution} was not written.")
    _report(report, summaries.solved, json, err=is_stdout(solution))
    return exit_for(report["status"])


@cli.command()
@options.problem
@click.option("-o", "--output", type=FILE, default="-", help="Where to write. Default: standard output.")
@options.to
@options.as_json
def convert(problem: str, output: str, json: bool, **given: Any) -> None:
    """Translate between MPS, LP, CBF and SDPA.

    What the other format can't hold is refused, never dropped.

    \b
    Examples:
      rcli convert model.mps -o model.cbf
      rcli convert model.cbf --to mps-mosek -o model.mps.gz
    """
    _spare_stdout(json, output)
    with working(not is_stdout(output)):
        report = rcli.convert(problem, output, **given)
    _report(report, lambda _: [], json)


@cli.command()
@options.problem
@options.optional_sidecar
@click.option("--all", "everything", is_flag=True, help="List every name and term, not a digest.")
@click.option(
    "--show",
    multiple=True,
    metavar="NAME",
    help="Spell out these constraints: a name, a pattern or `objective`. Repeatable.",
)
@options.overrides()
@options.as_json
def inspect(problem: str, sidecar: str | None, everything: bool, json: bool, **given: Any) -> None:
    """List what a sidecar can name, or what one selects.

    \b
    Examples:
      rcli inspect model.cbf
      rcli inspect model.mps unc.yaml --show c36 --show 'cap*' --show objective
      rcli inspect model.mps unc.yaml --all | less
    """
    with working():
        report = rcli.inspect(problem, sidecar, **given)
    _report(report, lambda report: listings.inspected(report, everything), json)


@cli.command()
@options.problem
@click.option("-o", "--output", type=FILE, default="-", help="Where to write. Default: standard output.")
@click.option("--history", type=FILE, help="Take the errors from this file's columns.")
def init(problem: str, output: str, history: str | None, format: str | None) -> None:
    """Print a commented sidecar that fits the problem and runs as it is.

    \b
    Examples:
      rcli init model.mps > unc.yaml
      rcli init model.mps --history demand.csv -o unc.yaml
    """
    check_outputs([output], [problem, history])
    with working():
        model = rcli.read(problem, format)
        text = rcli.init(model, history=history, folder=os.path.dirname(output) or ".")
    write_bytes(output, [text.encode()])
    _report({"warnings": model.warnings}, lambda _: [], False)


@cli.command()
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
    _report(rcli.omega(**given), lambda report: summaries.omega(report, given["epsilon"] is not None), json)


@cli.command()
@options.problem
@options.sidecar
@click.option("--solution", type=FILE, help="Test this solution, from rcli, a solver, CSV or JSON.")
@click.option("--missing", type=options.choice(["zero"]), help="Take variables that the solution lacks as 0.")
@click.option("--history", type=FILE, help="Take the samples from this file's rows: a backtest.")
@click.option("--holds", type=options.choice(["values", "errors"]), help="What the file of --history holds.")
@click.option("--nominal", is_flag=True, help="Test the optimum of the problem as it is.")
@click.option("--strict", is_flag=True, help="Exit 5 unless the solution is proven to hold on the whole set.")
@options.sampling
@click.option(
    "--tolerance", type=NUMBER, default="1e-6", help="Relative shortfall that is no violation. Default: 1e-6."
)
@click.option(
    "--details", type=int, default=100, metavar="N", help="Constraints whose worst data the JSON lists. Default: 100."
)
@options.overrides()
@options.solver
@options.as_json
def verify(json: bool, strict: bool, **given: Any) -> Exit:
    """Find out whether errors in the data can break a solution.

    By default it tests the robust optimum. It exits 5 if a point of the set breaks the solution, or if a sampled rate
    is significantly above its bound.

    \b
    Examples:
      rcli verify model.mps unc.yaml --nominal
      rcli verify model.mps unc.yaml --solution gurobi.sol --samples 1000000
    """
    with solving():
        report = rcli.verify(**given)
    _report(report, verdict.verified, json)
    if report["safe"] is None:
        return exit_for(report["status"])
    return Exit.DONE if report["proven" if strict else "safe"] else Exit.UNSAFE


@cli.command()
@options.problem
@options.sidecar
@click.option("--solution", type=FILE, required=True, help="The report of `solve --json`, or a solution file.")
@click.option("--observed", type=FILE, required=True, help="What has happened, as `label,value` rows.")
@options.overrides()
@options.as_json
def decide(json: bool, **given: Any) -> None:
    """Apply a plan's rules to what has been observed, and print each variable that is settled by then.

    \b
    Example:
      rcli solve model.lp unc.yaml --json > plan.json
      rcli decide model.lp unc.yaml --solution plan.json --observed demand.csv
    """
    with solving():
        report = rcli.decide(**given)
    _report(report, decisions.decided, json)


@cli.command()
@options.problem
@options.sidecar
@click.option("-o", "--output", type=FILE, help="Write the table as CSV.")
@click.option("--plot", type=FILE, help="Draw it, as .png, .svg or .pdf.")
@options.overrides(options.Numbers(several=True))
@options.sampling
@options.solver
@options.as_json
def sweep(problem: str, sidecar: str, output: str | None, plot: str | None, json: bool, **given: Any) -> Exit:
    """Show cost against protection, for a list of epsilon, omega or gamma.

    The time limit is for each point, and --samples 0 skips the sampling.

    \b
    Examples:
      rcli sweep model.mps unc.yaml --epsilon 0.1,0.01,1e-3,1e-6
      rcli sweep model.mps unc.yaml --norm budget --gamma 0,1,2,4 -o sweep.csv --plot sweep.png
    """
    from formats.tables.spreadsheet import write_sheet
    from rcli.cli.plot import check_plot, plot_sweep

    sizes = {key: given.pop(key) for key in ("omega", "epsilon", "gamma")}
    lists = {key: values for key, values in sizes.items() if values}
    swept = [key for key, values in lists.items() if len(values) > 1 or len(lists) == 1]
    if len(swept) != 1:
        raise InputError("Give one of --epsilon, --omega and --gamma a list of values, as in --omega 1,2,3.")
    _spare_stdout(json, output)
    check_outputs([output, plot], [problem, sidecar])
    if plot:
        check_plot(plot)
    values = lists.pop(swept[0])
    with solving():
        report = rcli.sweep(problem, sidecar, swept[0], values, **given, **{key: one for key, (one,) in lists.items()})
    points = report["points"]
    if output:
        write_bytes(output, [write_sheet(list(points[0]), (list(point.values()) for point in points))])
    if plot:
        plot_sweep(report, plot)
    _report(report, summaries.swept, json, err=is_stdout(output))
    codes = {exit_for(point["status"]) for point in points}
    return Exit.UNTRUSTED if Exit.UNTRUSTED in codes else min(codes)


@cli.command()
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
    numbers = re.fullmatch(r"(\d{1,9})/(\d{1,9})", shard)
    if not numbers:
        raise InputError(f"--shard takes I/N, as in 3/10, not '{shard}'.")
    with working():
        report = rcli.batch(shard=(int(numbers[1]), int(numbers[2])), **given)
    _report(report, summaries.batched, json, err=True)
    return Exit.UNTRUSTED if report["failed"] else Exit.DONE


@cli.command()
def schema() -> None:
    """Print the sidecar's JSON Schema, for editors.

    \b
    Example:
      rcli schema > sidecar.schema.json
    """
    from rcli.sidecar.schema import schema as sidecar_schema

    write_bytes("-", [as_json(sidecar_schema())])


@cli.command()
@click.argument("shell", type=options.choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script that completes rcli's commands and options in a shell.

    \b
    Example, for ~/.bashrc:
      eval "$(rcli completion bash)"
    """
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer is not None
    say([completer(cli, {}, "rcli", "_RCLI_COMPLETE").source()])

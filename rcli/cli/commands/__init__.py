"""The commands. Each module here is loaded for `rcli --help`, so none may import NumPy at its top."""

from __future__ import annotations

import click

import rcli
from rcli.cli.boundary import Commands
from rcli.cli.commands import (
    batch,
    convert,
    decide,
    diff,
    explain,
    init,
    inspect,
    omega,
    report,
    robustify,
    simulate,
    solve,
    sweep,
    tooling,
    verify,
)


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


# In the order of `rcli --help`.
cli.add_command(robustify.robustify)
cli.add_command(solve.solve)
cli.add_command(convert.convert)
cli.add_command(inspect.inspect)
cli.add_command(diff.diff)
cli.add_command(init.init)
cli.add_command(omega.omega)
cli.add_command(verify.verify)
cli.add_command(simulate.simulate)
cli.add_command(explain.explain)
cli.add_command(decide.decide)
cli.add_command(sweep.sweep)
cli.add_command(report.report)
cli.add_command(batch.batch)
cli.add_command(tooling.schema)
cli.add_command(tooling.completion)

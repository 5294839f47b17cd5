"""The one place where errors turn into a message and an exit code."""

from __future__ import annotations

import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any

import click

from formats.errors import InputError
from formats.printable import printable, printable_text
from rcli.cli.terminal import complain


class Exit(IntEnum):
    DONE = 0
    BUG = 1
    BAD_INPUT = 2
    NO_OPTIMUM = 3
    UNTRUSTED = 4
    UNSAFE = 5
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def exit_for(status: str) -> Exit:
    """The exit code for a solver's status."""
    codes = {"optimal": Exit.DONE, "infeasible": Exit.NO_OPTIMUM, "unbounded": Exit.NO_OPTIMUM}
    return codes.get(status, Exit.UNTRUSTED)


class Commands(click.Group):
    """Lists its commands in the order in which they were added, and exits with the code that one returns."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _printable_usage_errors():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _printable_usage_errors():
                code = super().invoke(ctx) or Exit.DONE
        except (click.ClickException, click.exceptions.Exit):
            raise
        except InputError as error:
            complain("error", str(error))
            code = Exit.BAD_INPUT
        except KeyboardInterrupt:
            code = Exit.INTERRUPTED
        except BrokenPipeError:
            code = Exit.CLOSED_PIPE
        except Exception as error:
            if os.environ.get("RCLI_DEBUG"):
                click.echo(printable_text(traceback.format_exc()), nl=False, err=True)
            code = _explain(error)
        ctx.exit(int(code))


@contextmanager
def _printable_usage_errors() -> Iterator[None]:
    """Click prints its own errors, and may quote an argument as it is."""
    try:
        yield
    except click.UsageError as error:
        message = error.format_message()
        if printable_text(message) == message:
            raise
        raise click.UsageError(printable(message), error.ctx) from None


def _explain(error: Exception) -> Exit:
    """Report an unexpected error as a lack of memory or as a bug."""
    # Under `ulimit -v`, what fails may be the loading of a library or the start of a thread.
    signs = ("failed to map segment", "can't start new thread", "Cannot allocate memory")
    if isinstance(error, MemoryError) or any(sign in str(error) for sign in signs):
        complain(
            "error",
            "The problem doesn't fit in the memory that this process may use. "
            "Raise its limits (ulimit, the container's or the job's), or use a larger machine.",
        )
        return Exit.BAD_INPUT
    complain("error", f"This is a bug in rcli: {error!r}. Please report it; RCLI_DEBUG=1 shows where it is.")
    return Exit.BUG

"""Make docs/reference/commands.md from the commands' own help. Run this file to write it."""

from pathlib import Path

import click

from rcli.cli.commands import cli

PAGE = Path(__file__).resolve().parents[2] / "docs" / "reference" / "commands.md"
WIDTH = 100
SHARED_BY = 4  # An option that so many commands describe alike is listed once.
HEAD = """\
# Commands

This page is made from `rcli COMMAND --help`, by `python tests/project/command_reference.py`.
[Reports](reports.md) has the exit codes and the JSON.
"""


def options_of(command):
    """Pairs of an option's spelling and its help."""
    context = click.Context(command, info_name=command.name)
    return [param.get_help_record(context) for param in command.params if isinstance(param, click.Option)]


def table(options):
    escaped = [(spelling.replace("|", ", "), text.replace("|", ", ")) for spelling, text in options]
    return ["| Option | Meaning |", "|---|---|", *(f"| `{spelling}` | {text} |" for spelling, text in escaped)]


def section(name, command, shared):
    parent = click.Context(cli, info_name="rcli")
    formatter = click.HelpFormatter(width=WIDTH)
    context = click.Context(command, parent, info_name=name)
    command.format_usage(context, formatter)
    command.format_help_text(context, formatter)
    lines = ["", f"## {name}", "", "```text", formatter.getvalue().rstrip(), "```"]
    own = [option for option in options_of(command) if option not in shared]
    common = [f"`{option[0].split()[0]}`" for option in options_of(command) if option in shared]
    if own:
        lines += ["", *table(own)]
    if common:
        lines += ["", f"It takes these [shared options](#shared-options): {', '.join(common)}."]
    return lines


def text():
    every = [option for command in cli.commands.values() for option in options_of(command)]
    shared = [option for option in dict.fromkeys(every) if every.count(option) >= SHARED_BY]
    lines = [line for name, command in cli.commands.items() for line in section(name, command, shared)]
    return HEAD + "\n".join([*lines, "", "## Shared options", "", *table(shared), ""])


if __name__ == "__main__":
    PAGE.write_text(text())

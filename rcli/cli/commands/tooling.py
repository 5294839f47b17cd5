"""`rcli schema` and `rcli completion`, which teach editors and shells about rcli."""

from __future__ import annotations

import click

from formats.files import write_bytes
from formats.json_text import as_json
from rcli.cli import options


@click.command()
def schema() -> None:
    """Print the sidecar's JSON Schema, for editors.

    \b
    Example:
      rcli schema > sidecar.schema.json
    """
    from rcli.sidecar.schema import schema as sidecar_schema

    write_bytes("-", [as_json(sidecar_schema())])


@click.command()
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
    cli = click.get_current_context().find_root().command
    script = completer(cli, {}, "rcli", "_RCLI_COMPLETE").source()
    write_bytes("-", [f"{script}\n".encode()])

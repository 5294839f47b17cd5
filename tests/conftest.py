import json

import pytest
import yaml
from click.testing import CliRunner
from hypothesis import settings

from rcli.cli.commands import cli as commands

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def put(tmp_path):
    """Write text, bytes or a YAML mapping to a file in the test's folder."""

    def put(name, content):
        if isinstance(content, dict):
            content = yaml.safe_dump(content, sort_keys=False)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return put


@pytest.fixture
def cli():
    """Run a command in this process, check its exit code, and parse its output if it is JSON."""

    def cli(*arguments, code=0, input=None):
        result = CliRunner().invoke(commands, list(map(str, arguments)), input=input, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return json.loads(result.stdout, parse_constant=pytest.fail) if "--json" in arguments and code != 2 else result

    return cli


@pytest.fixture
def without_exact_forms(monkeypatch):
    """So that a small model gets the forms that `tight` has for large ones."""
    monkeypatch.setattr("rcli.counterpart.methods.tight.EXACT_FORMS", ())

"""Run the examples in the README and the docs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, SAMPLES

from rcli.cli.commands import cli as commands
from rcli.sidecar.keys import ITEM, TOP

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def shell(tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "samples")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "COLUMNS": "120",
    }
    options = {
        "stdout": subprocess.PIPE,
        "stderr": subprocess.STDOUT,
        "text": True,
        "cwd": tmp_path,
        "env": environment,
    }
    return lambda *command: subprocess.run(command, **options)


def skeleton(line):
    """The words of a line without its numbers: solvers and random streams differ between versions."""
    return re.sub(r"-?\d[\d,]*\.?\d*(e[+-]?\d+)?", "0", line).split()


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_console_sessions(shell, page):
    """A command must succeed, unless it ends in `# exits N`, and print each line shown."""
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.MULTILINE):
        result = shell("bash", "-o", "pipefail", "-c", command)
        assert result.returncode == int((re.search(r"# exits (\d)", command) or "00")[1]), f"{command}\n{result.stdout}"
        printed = result.stdout.splitlines()
        for line in filter(lambda line: line not in ("", "..."), shown.splitlines()):
            assert skeleton(line) in map(skeleton, printed), f"{command}\n{result.stdout}"
            assert line in printed or not line.startswith("Price")


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples(shell, page):
    result = shell(sys.executable, "-c", "\n".join(blocks(page, "python")))
    assert result.returncode == 0, result.stdout


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]+)#?([^)]*)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_every_key_and_option_is_documented():
    keys, options = ((ROOT / "docs" / name).read_text() for name in ("sidecar.md", "commands.md"))
    assert [key for key in TOP.keys | ITEM.keys if f"`{key}" not in keys] == []
    flags = {max(param.opts, key=len) for command in commands.commands.values() for param in command.params}
    assert [flag for flag in flags if flag.startswith("--") and flag not in options] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = [line for line in "".join(blocks(PAGES[0], "sh")).splitlines() if "pytest" in line]
    assert command in (ROOT / ".ci/run").read_text()

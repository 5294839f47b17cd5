"""Run the examples in the README and the docs."""

import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from project import command_reference
from support import ROOT, SAMPLES

from rcli.sidecar.keys import ITEM, TOP

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?")


def name_of(page):
    return str(page.relative_to(ROOT))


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


def words(line):
    return NUMBER.sub("0", line).split()


def agrees(shown, printed):
    """Whether the lines have the same words, and the same numbers to the digits shown."""
    if words(shown) != words(printed):
        return False
    pairs = zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True)
    return all(same_number(*(Decimal(number.replace(",", "")) for number in pair)) for pair in pairs)


def same_number(shown, printed):
    """A page may leave off digits, in which solvers differ. A whole number below 1,000 must be exact."""
    place = shown.as_tuple().exponent
    is_count = place == 0 and abs(shown) < 1000
    return abs(shown - printed) <= (0 if is_count else Decimal(10) ** place / 2)


def test_numbers_are_compared_to_the_digits_shown():
    assert agrees("Optimum  315.90 in 1,200 rows", "Optimum 315.901475 in 1,200 rows")
    assert not agrees("Optimum 315.91", "Optimum 315.901475")
    assert not agrees("5 of 6", "4 of 6")
    assert not agrees("rate 0", "rate 0.4")


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=name_of)
def test_console_sessions(shell, page):
    """A command must succeed, unless it ends in `# exits N`, and print each line shown."""
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.MULTILINE):
        result = shell("bash", "-o", "pipefail", "-c", command)
        assert result.returncode == int((re.search(r"# exits (\d)", command) or "00")[1]), f"{command}\n{result.stdout}"
        printed = result.stdout.splitlines()
        for line in filter(lambda line: line not in ("", "..."), shown.splitlines()):
            assert any(agrees(line, each) for each in printed), f"{line}\n{command}\n{result.stdout}"


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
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


def test_every_key_is_documented():
    keys = (ROOT / "docs" / "reference" / "sidecar.md").read_text()
    assert [key for key in TOP.keys | ITEM.keys if f"`{key}" not in keys] == []


def test_the_reference_of_commands_is_their_help():
    assert command_reference.PAGE.read_text() == command_reference.text(), "Run tests/project/command_reference.py."


def test_ci_runs_the_readmes_test_command():
    (command,) = [line for line in "".join(blocks(PAGES[0], "sh")).splitlines() if "pytest" in line]
    assert command in (ROOT / ".ci/run").read_text()

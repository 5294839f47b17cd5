"""Control characters in names and paths never reach a terminal, and files keep them."""

import json
import os
import pty
import subprocess
import unicodedata
from contextlib import suppress

import pytest
from support import RCLI

from rcli.cli import layout

ANY = "\x1b]0;title\x07\r\n\x9b2J\u202e"  # for a parameter or a path
IN_MODELS = "\x9b2J\u202e"  # A model's reader parts names at the characters below the space.
MODEL = f"m{ANY}.mps"
ROW = f"need{IN_MODELS}"
COLUMN = f"x{IN_MODELS}"
GAS = f"gas{ANY}"
CLEAR_LINE = "\r\x1b[K"


@pytest.fixture(autouse=True)
def files(put, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    columns = f" {COLUMN} cost 1.37 {ROW} 1.21\n y cost 2 {ROW} 1"
    put(MODEL, f"NAME\nROWS\n N cost\nLAZYCONS\n G {ROW}\nCOLUMNS\n{columns}\nRHS\n r {ROW} 5.3\nENDATA\n")
    sidecar = {
        "norm": "linf",
        "parameters": {GAS: {"places": [{"constraint": ROW}]}},
        "uncertain": [{"parameters": "gas*", "relative": 0.1}],
        "adjustable": [{"variables": "y"}],
    }
    put("u.yaml", sidecar)
    put("bad.yaml", sidecar | {"norm": ANY})
    put("jobs.yaml", {"jobs": [{"command": "solve", "problem": f"absent{ANY}"}]})


def controls(text):
    return {letter for letter in text if unicodedata.category(letter) in ("Cc", "Cf")} - {"\n"}


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["inspect", MODEL, "u.yaml", "--show", ROW], 0),
        (["solve", MODEL, "u.yaml"], 0),
        (["verify", MODEL, "u.yaml", "--nominal", "--samples", 10], 5),
        (["robustify", MODEL, "u.yaml", "-o", f"out{ANY}.lp"], 0),
        (["init", MODEL], 0),
        (["solve", MODEL, "bad.yaml"], 2),
        (["solve", MODEL, "u.yaml", ANY], 2),
        pytest.param(["batch", "jobs.yaml", "-o", "results.jsonl"], 4, marks=pytest.mark.slow),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else None,
)
def test_summaries_warnings_and_errors_show_escapes(cli, arguments, code):
    result = cli(*arguments, code=code)
    printed = (result.stdout_bytes + result.stderr_bytes).decode()
    assert controls(printed) == set()
    assert "\\u009b" in printed


def test_a_table_stays_aligned():
    assert list(layout.table([["name", "value"], ["\x1b", "1"]])) == ["name    value", "\\u001b  1"]


def test_files_and_json_keep_the_names(cli, tmp_path):
    report = cli("solve", MODEL, "u.yaml", "--json", "--solution", "x.sol")
    assert COLUMN in report["solution"]
    assert COLUMN in (tmp_path / "x.sol").read_text()
    assert json.dumps(GAS) in json.dumps(cli("inspect", MODEL, "u.yaml", "--show", ROW, "--json"))
    assert ROW in cli("convert", MODEL).stdout


def on_a_terminal(*arguments):
    """What a terminal receives, without rcli's own clearing of the progress line."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": "1"}
    received = b""
    with subprocess.Popen([*RCLI, *arguments], stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        with suppress(OSError):  # how Linux says that the other end is closed
            while chunk := os.read(ours, 4096):
                received += chunk
    os.close(ours)
    assert process.returncode == 0
    return received.decode().replace(CLEAR_LINE, "\n").replace("\r\n", "\n")


@pytest.mark.slow
def test_progress_and_json_on_a_terminal():
    shown = on_a_terminal("solve", MODEL, "u.yaml", "--json")
    assert controls(shown) == set()
    assert "Reading m\\u001b" in shown
    assert COLUMN in json.loads(shown[shown.index("{\n") :])["solution"]


@pytest.mark.slow
def test_a_model_printed_on_a_terminal():
    shown = on_a_terminal("convert", MODEL)
    assert controls(shown) == set()
    assert "need\\u009b" in shown

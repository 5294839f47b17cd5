"""Good manners, mostly in real processes."""

import gzip
import json
import os
import pty
import resource
import signal
import subprocess
import sys

import pytest
from support import BLEND, RCLI, TRUSS, item, mps, optimum, sidecar

from rcli.cli.commands import cli as commands

WATCHDOG = 300  # Seconds. It only turns a hang into a failure.


def run(*arguments, **options):
    return subprocess.run([*RCLI, *map(str, arguments)], capture_output=True, **options)


@pytest.fixture
def wide(put):
    rows = "\n".join(f" L r{k}" for k in range(100_000))
    columns = "\n".join(f" x{k} cost -1 r{k} 1.5" for k in range(100_000))
    return put("wide.mps", mps(rows, columns, "")), put("wide.yaml", sidecar(item(relative=0.01), epsilon=1e-3))


@pytest.mark.slow
def test_a_pipeline(put):
    robust = run("robustify", "-", BLEND[1], "--to", "cbf", input=gzip.compress(BLEND[0].read_bytes()))
    assert b"LP -> SOCP" in robust.stderr
    assert b"\x1b" not in robust.stderr
    solved = run("solve", "-", "--json", input=robust.stdout)
    assert json.loads(solved.stdout)["objective"] == pytest.approx(optimum(*BLEND))
    assert solved.stderr == b""


def test_the_json_keeps_its_published_keys(cli, tmp_path):
    report = cli("solve", *TRUSS, "--json")
    cli("robustify", *TRUSS, "-o", tmp_path / "out", "--report", tmp_path / "report.json")
    written = json.loads((tmp_path / "report.json").read_text())
    only_of_solve = {"status", "objective", "nominal_objective", "price_of_robustness", "solver", "solution"}
    assert only_of_solve <= report.keys() - written.keys()
    assert all(report[key] == written[key] for key in ("class", "size", "joint_bound"))
    assert written["constraints"][0].items() <= report["constraints"][0].items()
    of_a_constraint = {"name", "cone", "directions", "norm", "omega", "alpha", "bound", "bound_source", "paper_bound"}
    assert of_a_constraint <= written["constraints"][0].keys()
    assert list(report["solution"]) == [f"x{k}" for k in range(1, 11)]


def test_the_price_is_a_loss_in_either_sense_and_null_at_zero(put, cli):
    spec = put("s.yaml", sidecar(item(relative=0.1, parts="constant"), omega=1))
    for text, price in (
        (mps(), 0.1),
        (mps(head="OBJSENSE\n MAX").replace("-1", "1"), 0.1),
        (mps(head="OBJSENSE\n MAX"), None),
    ):
        assert cli("solve", put("p.mps", text), spec, "--json")["price_of_robustness"] == pytest.approx(price)


@pytest.mark.slow
def test_summaries_fit_one_screen(cli, wide, tmp_path):
    for text in (
        cli("robustify", *wide, "-o", tmp_path / "out").stderr,
        cli("solve", *wide).stdout,
        cli("inspect", *wide).stdout,
    ):
        assert "100,000 constraints" in text
        assert len(text.splitlines()) <= 24
        assert max(map(len, text.splitlines())) <= 100


def test_a_refusal_leaves_every_file_alone(put, tmp_path, cli):
    out = put("out.mps", "precious")
    bad = put("bad.mps", mps(columns=" x cap one"))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    refused = cli("robustify", bad, BLEND[1], "-o", out, code=2)
    assert refused.stderr.startswith(f"error: {bad}:6: 'one' is not a number.")
    cli("robustify", *TRUSS, "-o", out, "--report", tmp_path / "report.json", code=2)
    cli("robustify", *BLEND, "-o", out, "--report", tmp_path / "absent/report.json", code=2)
    assert "also an input" in cli("convert", bad, "-o", bad, code=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.slow
def test_a_full_disk(put, tmp_path):
    out = put("out.mps", "precious")
    result = run(
        "robustify", *BLEND, "-o", out, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
    )
    assert result.returncode == 2
    assert b"is full" in result.stderr
    assert list(tmp_path.iterdir()) == [out]
    assert out.read_text() == "precious"
    with open("/dev/full", "wb") as full:
        result = subprocess.run([*RCLI, "solve", *BLEND], stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 2
    assert b"is full" in result.stderr
    assert result.stderr.count(b"\n") == 1


@pytest.mark.slow
def test_a_closed_pipe_is_quiet(wide):
    with subprocess.Popen([*RCLI, "robustify", *wide], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert process.stderr.read() == b""
        assert process.wait() == 141


@pytest.mark.slow
def test_progress_on_a_terminal_and_a_quiet_ctrl_c():
    ours, theirs = pty.openpty()
    command = [*RCLI, "verify", *BLEND, "--samples", str(10**18)]  # Only the signal can end this.
    with subprocess.Popen(
        command,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "RCLI_MAX_SAMPLES": "1e18"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(theirs)
        shown = b""
        while b"Sampling" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(WATCHDOG) == 130
    shown += os.read(ours, 100_000)
    os.close(ours)
    assert shown.endswith(b"\r\x1b[K")
    assert b"\n" not in shown


def test_a_bug_is_one_line_and_exit_1(monkeypatch, cli):
    monkeypatch.delenv("RCLI_DEBUG", raising=False)
    monkeypatch.setattr("rcli.api.omega.omega", lambda **options: 1 / 0)
    assert "bug in rcli: ZeroDivisionError" in cli("omega", "--cone", "lp", code=1).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy"}),
        (["robustify", *BLEND], {"clarabel", "highspy", "cvxpy", "pyscipopt", "h5py", "scipy.special"}),
    ],
)
def test_start_up_loads_only_what_it_needs(arguments, unwanted):
    log = subprocess.run(
        [sys.executable, "-X", "importtime", *RCLI[1:], *arguments], capture_output=True, text=True, check=True
    )
    loaded = {line.split("|")[-1].strip() for line in log.stderr.splitlines()}
    assert "click" in loaded
    assert loaded & unwanted == set()


@pytest.mark.parametrize("name", commands.commands)
def test_each_help_has_an_example(cli, name):
    assert f"rcli {name} " in cli(name, "--help").stdout.split("Example")[1] + " "


def test_completion(cli):
    assert "_RCLI_COMPLETE=bash_complete" in cli("completion", "bash").stdout
    words = {"_RCLI_COMPLETE": "bash_complete", "COMP_WORDS": "rcli solve --norm b", "COMP_CWORD": "3"}
    assert run(env=os.environ | words).stdout.split() == [b"plain,ball-box", b"plain,budget"]

"""Formulas, regular expressions, and what the terminal shows."""

import json
import os
import subprocess
import sys

import pytest
from support import ROOT, SAMPLES

import rcli
from rcli.cli import layout
from rcli.runtime import progress

MODEL = """NAME m
ROWS
 N cost
 L c1
 G c12
 L q
COLUMNS
 x cost 1 c1 2
 x c12 1
 y cost -3 c1 -4
 y c12 1 q 1
RHS
 r c1 10 c12 1
 r q 9
RANGES
 r c12 2
QCMATRIX q
 x x 4
ENDATA
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "m.mps").write_text(MODEL)
    return tmp_path / "m.mps"


def inspect(model, show=None, **item):
    return rcli.inspect(model, {"omega": 1, "uncertain": [item]} if item else None, show=show)


def formulas(report):
    return [line for record in report["shown"] for line in record["formula"]]


def python(folder, *words):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    return subprocess.run([sys.executable, *words], cwd=folder, env=environment, capture_output=True, text=True)


def test_rows_read_as_the_file_has_them(model):
    assert formulas(inspect(model, ["*", "cost"])) == [
        "c1: 2 x - 4 y <= 10",
        "c12: 1 <= x + y <= 3",
        "q: 4 x^2 + y <= 9",
        "objective: minimise x - 3 y",
    ]


def test_each_delta_stands_beside_its_number(model):
    report = inspect(model, ["c1", "q"], constraints="*", relative=0.1)
    assert formulas(report) == [
        "c1: (2 ± 0.2) x + (-4 ± 0.4) y <= (10 ± 1)",
        "q: ||f||^2 + (1 ± 0.1) y <= (9 ± 0.9)",
        "  f[0] = (2 ± 0.2) x",
    ]
    assert report["numbers"] == {"coefficients": 5, "constant": 3, "factor": 1}


def test_directions_keep_their_signs(model):
    report = inspect(model, "c1", constraints="c1", directions=[[{"variable": "x", "delta": -1}, {"delta": 2}]])
    assert formulas(report) == ["c1: (2 - 1 z[directions1#0]) x - 4 y <= (10 + 2 z[directions1#0])"]


def test_a_matrix_is_listed_by_entry(tmp_path):
    (tmp_path / "m.dat-s").write_text("1\n1\n2\n1\n0 1 1 2 3\n1 1 1 1 1\n1 1 2 2 5\n")
    report = inspect(tmp_path / "m.dat-s", "block1", constraints="block1", entries=[{"at": [1, 2], "delta": 0.5}])
    assert formulas(report)[1:] == ["  m[1, 1] = x1", "  m[2, 1] = (-3 ± 0.5)", "  m[2, 2] = 5 x1"]


def test_a_regex_matches_whole_names(model):
    report = inspect(model, constraints={"regex": r"c\d"}, variables=[{"regex": "x|z"}], relative=0.1)
    assert [row["name"] for row in report["uncertain"]] == ["c1"]
    assert report["numbers"] == {"coefficients": 1, "constant": 1, "factor": 0}
    for regex, cause in [("c", "whole name"), ("c(", "not a regular expression"), ("", "is empty")]:
        with pytest.raises(rcli.InputError, match=cause):
            inspect(model, constraints={"regex": regex}, relative=0.1)


def test_variables_without_parts_warns_of_the_constant(model):
    item = {"constraints": "c1", "variables": "x", "relative": 0.1}
    assert "parts" in inspect(model, **item)["warnings"][0]
    assert not inspect(model, parts=["coefficients", "constant"], **item)["warnings"]


@pytest.mark.parametrize("item", ["{constraints: w[0,1], relative: 1}", "constraints: [a, w[0,1]]"])
def test_an_unquoted_bracket_is_named(model, item):
    model.with_name("u.yaml").write_text(f"uncertain:\n  - {item}\n")
    with pytest.raises(rcli.InputError, match=r'quotes: "w\[0,1\]"'):
        rcli.inspect(model, model.with_name("u.yaml"))


@pytest.mark.slow
def test_a_users_formats_is_bypassed_or_named(model):
    model.with_name("formats.py").write_text("x = 1\n")
    assert json.loads(python(model.parent, "-m", "rcli", "inspect", "m.mps", "--json").stdout)["format"] == "mps"
    assert "formats.py hides rcli's own" in python(model.parent, "-c", "import rcli").stderr


def test_dev_stdout_counts_as_a_dash(model):
    run = python(model.parent, "-m", "rcli", "convert", "m.mps", "-o", "/dev/stdout", "--json")
    assert (run.returncode, run.stdout) == (2, "")


def test_a_wide_table_is_split_and_loses_nothing():
    token = layout.WIDTH.set(12)
    lines = list(layout.table([["name", "first", "second"], ["a", "1", "2"]]))
    layout.WIDTH.reset(token)
    assert lines == ["name  first", "a     1", "", "name  second", "a     2"]


def test_a_count_stays_in_front_and_tells_the_time_left(monkeypatch):
    now, heard = [0], []
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    monkeypatch.setattr(progress, "listeners", [heard.append])
    for _ in progress.counted("Sweeping", "abc"):
        progress.announce("Solving")
        now[0] += 10
    progress.announce("Writing")
    assert heard[3] == "Sweeping, 1 of 3 done, about 20 s left; Solving"
    assert heard[-1] == "Writing"


def test_inspect_names_the_reductions_that_run(cli):
    files = SAMPLES / "plan.lp", SAMPLES / "plan.yaml"
    assert cli("inspect", *files, "--json")["reductions"] == ["affine rules", "equalities by direction"]
    assert "Reductions, in order: affine rules, equalities by direction." in cli("inspect", *files).stdout

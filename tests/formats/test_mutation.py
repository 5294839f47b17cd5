"""Damaged inputs give success or exit 2, never a bug. RCLI_MUTATIONS sets how many are tried."""

import os
import random
import re
import shutil

import pytest
from click.testing import CliRunner
from every_section import EVERYTHING
from reference import Instance
from support import SAMPLES, cbf

from rcli.cli.commands import cli as commands

COUNT = int(os.environ.get("RCLI_MUTATIONS", "600"))
SHARDS = 20
NUMBERS = "0 1 -1 2 7 99999 1e9 1e308 -1e308 1e-320 99999999999999999999 nan inf"
KEYWORDS = "ENDATA RHS BOUNDS QUADOBJ FR SC E N Q L= EXP PSDVAR INT *INTEGER [] {} true budget lp ball-box scaled"
WORDS = [*NUMBERS.split(), *"-+.*?$#'\":,[]{}", "&a", "*a", *"~é\0\n<=>^/\\", *KEYWORDS.split()]
ALL = "norm: budget\ngamma: 1.5\nuncertain:\n- constraints: '*'\n  objective: true\n  relative: 0.01\n  lambda: 2\n"
FILES = {
    "all.mps": EVERYTHING,
    "all.lp": "\\ note\nMinimize\n cost: - x - y + on + [ 2 y^2 + x * x ] / 2 + 3\nst\n cap: -8 <= 2 x + 3 y <= 12\n"
    " low: on = 1 -> y >= 0\n tie: x - t = 0\n q: x + [ 2 x ^ 2 + 2 x * y + 2 y ^2 ] <= 4\n x + t[1] >= -1e+2\n"
    "Bounds\n x free\n -inf <= t <= 7\n y <= 9\nGeneral\n t\nBinary\n on\nSemi-continuous\n y\n"
    "SOS\n s: S1:: x:1 y:2\nEnd\n",
    "all.yaml": ALL,
    "pow.cbf": Instance.random("@0:POW*", 0).text(),
    "pow.yaml": "norm: lp\np: 3\nomega: 1\nuncertain:\n- constraints: cone5\n  center: [1, 2, 0.1, 0]\n  directions:\n"
    "  - [{variable: x0, at: 1, delta: 0.1}, {at: 2, delta: 0.2}]\n  - [{at: 0, delta: 1}]\n",
    "matrix.cbf": cbf(
        PSDVAR="1|2",
        VAR="3 1|EXP 3",
        CON="2 2|L= 1|L+ 1",
        OBJFCOORD="1|0 1 1 1",
        FCOORD="2|0 0 1 0 1|1 0 0 0 2",
        ACOORD="1|0 1 2",
    ),
    "dense.dat": "2\n2\n2 -1\n1 4\n0 -2 -2 0 1\n1 0 0 0 1\n0 0 0 1 0\n*INTEGER\n*1\n",
}
SETS = [
    ["blend.mps", "blend.yaml", "toxin.csv"],
    ["portfolio.cbf", "portfolio.yaml"],
    ["truss.dat-s", "truss.yaml"],
    ["all.mps", "all.yaml"],
    ["all.lp", "all.yaml"],
    ["pow.cbf", "pow.yaml"],
    ["matrix.cbf", "all.yaml"],
    ["dense.dat", "all.yaml"],
]


def mutated(text, draw):
    """The text with a few of its lines, words or characters deleted, copied or replaced."""
    for _ in range(draw.choice([1, 1, 2, 4])):
        splits = [text.splitlines(True), re.split(r"(\s+)", text), re.split(r"([\w.]+)", text), list(text)]
        parts = draw.choice(splits) or [""]
        start = draw.randrange(len(parts))
        other = draw.randrange(len(parts))
        replacement = draw.choice([[], [parts[other]], [draw.choice(WORDS)]])
        end = draw.choice([start, start + 1, start + 1, start + 1, start + 1, start + 3, len(parts)])
        parts[start:end] = replacement
        text = "".join(parts)
    return text


def drawn_command(model, sidecar, draw):
    robustify = ["robustify", model, sidecar, "-o", "out", "--json"]
    command = draw.choice([robustify] * 3 + [["inspect", model, sidecar], ["init", model]])
    if command is robustify and draw.random() < 0.3:
        command += ["--to", draw.choice(["mps", "lp", "cbf", "sdpa", "mps-mosek"])]
    return command


@pytest.mark.slow
@pytest.mark.parametrize("shard", range(SHARDS))
def test_mutations(put, tmp_path, monkeypatch, shard):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RCLI_DEBUG", "1")
    for name, text in FILES.items():
        put(name, text)
    for seed in range(shard, COUNT, SHARDS):
        draw = random.Random(seed)
        names = draw.choice(SETS)
        name = draw.choice(names)
        clean = (tmp_path / name).read_text()
        text = mutated(clean, draw)
        put(name, text)
        command = drawn_command(*names[:2], draw)
        result = CliRunner().invoke(commands, command)
        assert result.exit_code in (0, 2), f"seed {seed}: {command}\n{text}\n{result.stderr}"
        if result.exit_code == 0 and command[0] == "robustify":
            reread = CliRunner().invoke(commands, ["inspect", "out"])
            assert reread.exit_code == 0, f"seed {seed}: its output is unreadable\n{text}"
        put(name, clean)

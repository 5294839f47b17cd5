"""Solution files as the real programs write them."""

import random
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from support import item, mps, read_solution, refusal, sidecar

import rcli
from formats.errors import InputError
from rcli.jobs.joblist import read_jobs

FIXTURES = Path(__file__).parent / "solution_files"
LONG = "a_very_long_column_name"
BEST = {"x": 1, LONG: 10 / 7, "z": 0}


def model(folder, kind="lp"):
    """The row x shares a column's name."""
    bounds = {"mip": " UI b x 1", "infeasible": f" UP b x 1\n UP b {LONG} 0.1"}.get(kind, " UP b x 1")
    cost = -1 if kind == "unbounded" else 1
    columns = f" x cost 1 demand 3\n x x 2\n {LONG} cost 3 demand 7\n z cost {cost} x -1"
    path = folder / f"{kind}.mps"
    rows = " N cost\n G demand\n L x"
    rhs = " r demand 13 x 5"
    path.write_text(f"NAME m FREE\nROWS\n{rows}\nCOLUMNS\n{columns}\nRHS\n{rhs}\nBOUNDS\n{bounds}\nENDATA\n")
    return path


def run(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not on the PATH")
    subprocess.run(list(map(str, command)), capture_output=True, timeout=60, check=False)


def highs(style):
    def write(path, out):
        solver = pytest.importorskip("highspy").Highs()
        solver.silent()
        solver.readModel(str(path))
        solver.run()
        solver.writeSolution(str(out), style)

    return write


def sdp(program):
    def write(path, out):
        rcli.write(rcli.read(path), out.with_suffix(".dat-s"))
        run(program, out.with_suffix(".dat-s"), out)

    return write


WRITERS = {
    "cbc": lambda path, out: run("cbc", path, "solve", "solu", out),
    "cbc-all": lambda path, out: run("cbc", path, "printi", "all", "solve", "solu", out),
    "cbc-rows": lambda path, out: run("cbc", path, "printi", "rows", "solve", "solu", out),
    "glpk-report": lambda path, out: run("glpsol", "--freemps", path, "-o", out),
    "glpk-plain": lambda path, out: run("glpsol", "--freemps", path, "-w", out),
    "interior-report": lambda path, out: run("glpsol", "--freemps", path, "--interior", "-o", out),
    "interior-plain": lambda path, out: run("glpsol", "--freemps", path, "--interior", "-w", out),
    **{f"highs{style}": highs(style) for style in range(-1, 5)},
    "sdpa": sdp("sdpa"),
    "csdp": sdp("csdp"),
}
ROUNDED = ("cbc", "glpk-report", "interior-report", "highs1", "highs3", "sdpa")


def written(folder, writer, kind="lp"):
    path = model(folder, kind)
    out = folder / "out.sol"
    WRITERS[writer](path, out)
    return out, rcli.read(path)


def assert_best(source, problem, tolerance=1e-9):
    x, notes = read_solution(source, problem)
    assert x == pytest.approx(list(BEST.values()), abs=tolerance)
    return " ".join(notes)


@pytest.mark.parametrize("writer", WRITERS)
def test_a_solvers_file_is_read_and_few_digits_are_warned_of(tmp_path, writer):
    for kind in ["lp"] if writer.startswith(("sdpa", "csdp", "interior")) else ["lp", "mip"]:
        notes = assert_best(*written(tmp_path, writer, kind), 5e-4 if writer == "sdpa" else 5e-6)
        assert ("rounding alone" in notes) == writer.startswith(ROUNDED)
        assert "ignored" not in notes and "objective" not in notes


# CSDP's file and HiGHS's old style state no status.
@pytest.mark.parametrize("writer", [name for name in WRITERS if name not in ("csdp", "highs-1")])
@pytest.mark.parametrize("kind", ["infeasible", "unbounded"])
def test_a_run_without_a_solution_is_refused(tmp_path, writer, kind):
    out, problem = written(tmp_path, writer, kind)
    if "= pFEAS " in out.read_text():  # SDPA may stop at a feasible point before it sees that there is no bound.
        assert "unbounded" in read_solution(out, problem)[1][-1]
    else:
        assert "no solution" in refusal(read_solution, out, problem, missing_zero=True)


@pytest.mark.parametrize("name", ["cplex.sol", "cplex-pool.sol", "gurobi.json", "gurobi.sol"])
def test_commercial_solvers_files(tmp_path, name):
    notes = assert_best(FIXTURES / name, rcli.read(model(tmp_path)))
    if "pool" in name:
        assert "only 'incumbent'" in notes
    else:
        assert not notes


@pytest.mark.parametrize("name", ["cplex-infeasible.sol", "gurobi-infeasible.json"])
def test_commercial_solvers_failures(tmp_path, name):
    assert "no solution" in refusal(read_solution, FIXTURES / name, rcli.read(model(tmp_path)))


@pytest.mark.parametrize("names", [(None, None), ("plan", None), ("plan", "item"), (None, "variable")])
def test_a_series(tmp_path, names):
    series = pytest.importorskip("pandas").Series(BEST, name=names[0]).rename_axis(names[1]).iloc[::-1]
    problem = rcli.read(model(tmp_path))
    out = tmp_path / "out"
    texts = [series.to_json(orient=orient) for orient in ("index", "split", "table")]
    for text in [series.to_csv(), series.to_csv(sep=";", decimal=","), series.to_csv(header=False), *texts]:
        out.write_text(text)
        assert not assert_best(out, problem)
    report = rcli.verify(problem, sidecar(item(relative=0.01), omega=1), solution=series, samples=100)
    assert report["objective"] == pytest.approx(37 / 7)


@pytest.mark.parametrize(
    "text",
    [
        f"x = 1\n{LONG}={10 / 7}\nz =0;\n",
        f"Optimal - objective value 5.2857143\n** 0 x 1 0\n   1 {LONG} {10 / 7} 0\n",
        f'{{"SolutionInfo": {{"ObjVal": "5.3"}}, "Vars": [{{"VarName": "x", "X": "1"}}, '
        f'{{"VarName": "{LONG}", "X": "{10 / 7}"}}]}}',
    ],
)
def test_other_spellings(tmp_path, text):
    (tmp_path / "out").write_text(text)
    assert_best(tmp_path / "out", rcli.read(model(tmp_path)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("solution status: infeasible\n", "no solution"),
        ("solution status: time limit reached\nno solution available\n", "no solution"),
        ("solution status: optimal solution found\n", "no solution"),
        ("objective value: 7\n", "no solution"),
        ("Optimal - objective value 7\n", "no solution"),
        ("Stopped on time (no integer solution - continuous used) - objective value 1\n 0 x 1 0\n", "no solution"),
        ("variable,value\n", "no solution"),
        ("# Objective value = 0\n", "no solution"),
        ('{"x": "1.5"}', "in quotes"),
        ('{"x": 1, "x": 2}', "twice"),
        ("[1, 2, 3]", "is a list"),
        ("s mip 2 3 o 5.2857\nj 1 0\nj 2 1\nj 3 1.4\ne o f\n", "another order"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, cause):
    (tmp_path / "out").write_text(text)
    assert cause in refusal(read_solution, tmp_path / "out", rcli.read(model(tmp_path)), missing_zero=True)


def test_a_solution_of_zeros_needs_no_lines(tmp_path):
    (tmp_path / "m.mps").write_text(mps())
    (tmp_path / "out").write_text("solution status: optimal solution found\nobjective value: 0\n")
    assert read_solution(tmp_path / "out", rcli.read(tmp_path / "m.mps"))[0].tolist() == [0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("writer", [*WRITERS, "cplex.sol", "gurobi.json"])
def test_damage_gives_no_traceback_and_a_lost_line_no_silent_change(tmp_path, writer):
    if writer in WRITERS:
        out, problem = written(tmp_path, writer)
    else:
        out = shutil.copy(FIXTURES / writer, tmp_path / "out")
        problem = rcli.read(model(tmp_path))
    text = out.read_text()
    x, notes = read_solution(out, problem)
    rng = random.Random(0)
    lines = text.splitlines(keepends=True)
    for at in range(min(len(lines), 30)):
        out.write_text("".join(lines[:at] + lines[at + 1 :]))
        with suppress(InputError):
            found, warnings = read_solution(out, problem)
            assert found.tolist() == x.tolist() or warnings != notes
    for _ in range(25):
        at = rng.randrange(len(text))
        out.write_text(text[:at] + rng.choice(["", " ", "\n", "-", "1e999", '"', "é"]) + text[at + rng.randrange(9) :])
        with suppress(InputError):
            assert len(read_solution(out, problem)[0]) == 3


def test_a_verify_job_takes_the_options_of_solutions(tmp_path):
    job = "command: verify, problem: m.mps, sidecar: u.yaml, solution: s.sol, missing: zero, tolerance: 0, details: 2"
    (tmp_path / "jobs.yaml").write_text(f"jobs:\n- {{{job}}}\n")
    assert read_jobs(tmp_path / "jobs.yaml")[0].options == {"missing": "zero", "tolerance": 0, "details": 2}

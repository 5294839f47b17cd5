import pytest
from support import contents, item, mps, optimum, refusal, sidecar

import rcli

# Minimise x1 + 4·x2 subject to [[x1, 2], [2, x2]] ⪰ 0 and x1 ≥ 1, x2 ≥ 0.5. The optimum is 8, at (4, 1).
HEAD = "2\n2\n2 -2\n1 4\n"
BODY = "0 1 1 2 -2\n0 2 1 1 1\n0 2 2 2 0.5\n1 1 1 1 1\n1 2 1 1 1\n2 1 2 2 1\n2 2 2 2 1\n"
DENSE = "{ { {0, -2}, {-2, 0} } {1, 0.5} }\n{ {1, 0}, {0, 0} } {1, 0}\n0 0 0\n1 0 1\n"


@pytest.mark.parametrize(
    "text",
    [
        HEAD + BODY,
        '"a title\n* integer model, says a comment\n2 = mDIM\n2=nBLOCK\n(2, -2) = bLOCKsTRUCT\n{+1.0, 4e0}\n' + BODY,
        "2\n\n2\n2\n-2\n* costs\n1\n4\n" + BODY.replace("0 1 1 2 -2", "0 1 2 1 -2 * the lower triangle"),
        HEAD + DENSE,
    ],
)
def test_every_spelling_is_the_same_problem(put, tmp_path, text):
    problem = rcli.read(put("problem", text))
    assert optimum(problem) == pytest.approx(8)
    assert problem.constraints.names.tolist() == [b"block1", b"block2.1", b"block2.2"]
    rcli.write(problem, tmp_path / "copy.dat-s")
    rcli.write(problem, tmp_path / "copy.dat")
    assert contents(rcli.read(tmp_path / "copy.dat-s")) == contents(problem)
    assert contents(rcli.read(tmp_path / "copy.dat")) == contents(problem)


def test_integers_and_indicators_survive(put, tmp_path):
    problem = rcli.read(put("p.dat-s", HEAD + BODY + "-2 2 1 1 1\n*INTEGER\n*2\n"))
    rcli.robustify(problem, sidecar(item("block1", relative=0.01), omega=1)).write(tmp_path / "out.dat-s")
    robust = rcli.read(tmp_path / "out.dat-s")
    assert robust.variables.integer.tolist() == [False, True, False]
    assert robust.constraints.trigger[1] == 1
    assert "SCIP-SDP" in rcli.solve(robust)["message"]


def test_new_rows_join_the_diagonal_block(put, tmp_path):
    spec = sidecar(item("block1", relative=0.01), norm="l1", omega=1)
    rcli.robustify(put("p.dat-s", HEAD + BODY), spec).write(tmp_path / "out.dat-s")
    sizes = (tmp_path / "out.dat-s").read_text().splitlines()[3].split()
    assert (len(sizes), sizes[0]) == (2, "2")


def test_a_delta_changes_f0_as_the_file_writes_it(put):
    """Row 1 is x1 − F0 ≥ 0, so moving both numbers by 1 gives (1 + u)·x1 ≥ 1 + u, which changes nothing."""
    spec = sidecar(item("block1", directions=[[{"variable": "x1", "delta": 1}, {"delta": 1}]]), omega=0.5)
    assert optimum(put("p.dat-s", "1\n1\n1\n1\n0 1 1 1 1\n1 1 1 1 1\n"), spec) == pytest.approx(1)


def test_sense_and_constant_are_explained(put, tmp_path, cli):
    path = put("p.mps", mps(head="OBJSENSE\n MAX", columns=" x cost 1 cap 2\n idle cost 0", rhs=" rhs cap 12 cost -5"))
    note = "For its optimum v, the objective is -v + (5.0)."
    assert note in cli("convert", path, "-o", tmp_path / "p.dat-s").stderr
    assert "-v + (5.0)" in " ".join((tmp_path / "p.dat-s").read_text().replace("*", "").split())
    assert -optimum(tmp_path / "p.dat-s") + 5 == pytest.approx(optimum(path))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (HEAD + BODY + "0 1 2 1 5\n", 12, "mirror"),
        (HEAD + "3 1 1 1 1\n", 5, "from 0 to 2"),
        (HEAD + "1 1 3 1 1\n", 5, "from 1 to 2"),
        (HEAD + "1 2 1 2 1\n", 5, "diagonal"),
        (HEAD + "1 1 1 1 1,5\n", 5, "five numbers"),
        (HEAD + "1 1 1 1 nan\n", 5, "five numbers"),
        (HEAD + BODY + "*RANK1\n*1\n", 12, "RANK1"),
        (HEAD + BODY + "*INTEGER\n*3\n", 13, "from 1 to 2"),
        (HEAD + DENSE.replace("{-2, 0}", "{-3, 0}"), 5, "not symmetric"),
        ("2\n2\n2 -2\n1\n" + BODY, 4, "exactly 2 numbers"),
        ("2\n2\n2 -2\n", 3, "cut short"),
        ("1\n1\n90000000\n1\n", 3, "RCLI_MAX_ROWS"),
    ],
)
def test_bad_files_are_refused_with_their_line(put, text, line, cause):
    path = put("bad.dat-s", text)
    message = refusal(rcli.read, path)
    assert message.startswith(f"{path}:{line}: ")
    assert cause in message

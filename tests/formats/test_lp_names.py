"""Names in the LP format: operators inside them, and the way back from what rcli writes."""

from dataclasses import replace

import numpy as np
import pyscipopt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import contents, optimum, refusal

import rcli
from formats.names import decoded

GUROBI = "\\ Model routes\n\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
# As Gurobi 14 lays it out.
ROUTES = """Minimize
  3 {a} + 5 y + [ 2 {a} ^2 + 2 {a} * y + 2 y ^2 ] / 2
Subject To
 {a}: {a} + y >= 10
 on: z = 1 -> - {a} - 1e-05 y <= -1
Lazy Constraints 2
 late: 2 {a} <= 9
Bounds
 -infinity <= {a} <= 4
 1 <= s <= 2
Binaries
 z
Generals
 {a}
Semi-continuous
 s
SOS
 s0:  S1 :: {a}:1 y:2
End
"""
ODD_NAMES = [
    *(f"NY{mark}LA" for mark in [*"-+*/^<>=[]()", "->", "<=", "--"]),
    *["day-1", "2020-01", "2nd", "1e-5x", "a-", "a=", "*a", "/a", "x[1]-x[2]", "semi-final", "Köln-Bonn"],
]


def two_routes(a="NY-LA", b="NY-SF", row=""):
    return f"Minimize\n  3 {a} + 5 {b}\nSubject To\n need: {a} + {b} >= 10\n cap: {a} <= 4\n{row}\nEnd\n"


@pytest.mark.slow
@pytest.mark.parametrize("name", ODD_NAMES)
@pytest.mark.parametrize(("comment", "format"), [(GUROBI, None), ("", "lp-gurobi")], ids=["comment", "option"])
def test_only_a_blank_ends_one_of_gurobis_names(put, name, comment, format):
    problem = rcli.read(put("odd.lp", comment + ROUTES.format(a=name)), format)
    plain = rcli.read(put("plain.lp", ROUTES.format(a="x")))
    assert contents(problem, names=False) == contents(plain, names=False)
    assert decoded(problem.variables.names) == [name, "y", "z", "s"]
    assert decoded(problem.constraints.names) == [name, "on", "late"]
    assert len(problem.warnings) == len(plain.warnings)


def test_names_as_scip_writes_them(tmp_path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    near = scip.addVar("NY-LA", obj=3)
    far = scip.addVar("a+b", obj=5)
    scip.addCons(near + far >= 10, "need-1")
    scip.addCons(near * near <= 16, "cap-1")
    scip.writeProblem(str(tmp_path / "p.lp"))
    assert rcli.solve(tmp_path / "p.lp")["solution"] == pytest.approx({"NY-LA": 4, "a+b": 6}, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "names", "warning"),
    [
        (two_routes(), ["NY", "LA", "SF"], "--from lp-gurobi"),
        (two_routes("a+b", "c", " a + b <= 9"), ["a", "b", "c"], "--from lp-gurobi"),
        (two_routes("a", "b", " a-b <= 9"), ["a", "b"], None),
        (two_routes("a", "b", " -a + 2b <= 9"), ["a", "b"], None),
        ("max\n 3a+2b\nst\n a+b <= 4\nend", ["a", "b"], None),
        ("max\n a+b\nst\n a+b<=4\nend", ["a", "b"], None),
        (GUROBI + two_routes("a", "b", " a+b<=19"), ["a", "b"], None),
        (GUROBI + two_routes("a", "b", " a-b <= 9"), ["a", "b", "a-b"], "'a-b' is read as one name"),
        (GUROBI + two_routes("NY-LA", "b", " 2b <= 19"), ["NY-LA", "b", "2b"], "'2b' is read as one name"),
    ],
)
def test_a_doubtful_word_gets_a_warning(put, text, names, warning):
    problem = rcli.read(put("p.lp", text))
    assert decoded(problem.variables.names) == names
    assert [warning in said for said in problem.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (two_routes(row="Bounds\n NY-LA <= 3"), "--from lp-gurobi"),
        (two_routes("day-1", "day-2"), "--from lp-gurobi"),
        (two_routes("a", "b", " row-1: a <= 3"), "--from lp-gurobi"),
        (GUROBI + two_routes("-a"), "sign and a term"),
        (GUROBI + two_routes("a\\b"), "backslash"),
        (GUROBI + "Minimize multi-objectives\n a: Priority=1\n x\nSubject To\nEnd", "multiple objectives"),
    ],
)
def test_a_word_that_has_no_safe_reading_is_refused(put, text, cause):
    assert cause in refusal(rcli.read, put("p.lp", text))


def test_a_label_with_an_open_bracket(put):
    assert optimum(put("p.lp", "Minimize\n cost(a: + 1 x\nSubject To\n need(a: + 1 x >= 5\nEnd\n")) == 5


PIECES = [*"-+*/^<>=:[](){}\\.,;#_'\"$ \x1b", "x", "e", "1", "2", "é", "inf", "end", "st", "free", "S1", "n" * 130]
name_lists = st.lists(
    st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join), min_size=4, max_size=4, unique=True
)


@pytest.mark.slow
@given(columns=name_lists, rows=name_lists)
def test_what_rcli_writes_reads_back_whatever_the_names(tmp_path_factory, columns, rows):
    path = tmp_path_factory.getbasetemp() / "names.lp"
    path.write_text(ROUTES.format(a="x"))
    problem = rcli.read(path)
    before = contents(problem, names=False)
    problem.variables.names = np.array([name.encode() for name in columns])
    problem.constraints.names = np.array([name.encode() for name in rows[:3]])
    rcli.write(replace(problem, objective_name=rows[3].encode()), path)
    again = rcli.read(path)
    assert contents(again, names=False) == before
    assert again.warnings == ()

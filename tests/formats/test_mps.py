import numpy as np
import pytest
from support import contents, item, mps, optimum, refusal, sidecar

import rcli

INF = np.inf
MARKED = " m 'MARKER' 'INTORG'\n x cost -1 cap 2\n m 'MARKER' 'INTEND'\n y cost -1 cap 3"


@pytest.fixture
def read(put, tmp_path):
    """Read MPS text, and check that writing and reading it again changes nothing."""

    def read(text):
        problem = rcli.read(put("p.mps", text))
        rcli.write(problem, tmp_path / "copy.mps")
        assert contents(rcli.read(tmp_path / "copy.mps")) == contents(problem)
        return problem

    return read


@pytest.mark.parametrize(
    ("lines", "marked", "expected", "warning"),
    [
        ("", False, (0, INF, False, False), ""),
        ("", True, (0, 1, True, False), ""),
        ("LO b x 0", True, (0, INF, True, False), ""),
        ("UP b x 0", False, (0, 0, False, False), ""),
        ("FX b x 2.5", False, (2.5, 2.5, False, False), ""),
        ("FR b x", True, (-INF, INF, True, False), ""),
        ("UP b x 4|MI b x", False, (-INF, 4, False, False), ""),
        ("MI b x|UP b x -2", False, (-INF, -2, False, False), ""),
        ("LO b x -1|PL b x", False, (-1, INF, False, False), ""),
        ("BV b x", False, (0, 1, True, False), ""),
        ("BV b x 1", False, (0, 1, True, False), ""),
        ("LI b x -3|UI b x 7", False, (-3, 7, True, False), ""),
        ("LO b x -1e20|UP b x 1e19", False, (-INF, 1e19, False, False), ""),
        ("LO b x -Infinity|UP b x Inf", False, (-INF, INF, False, False), ""),
        ("UP x 3|MI x", False, (-INF, 3, False, False), ""),
        ("LO b x 2|SC b x 5", False, (2, 5, False, True), ""),
        ("SC b x 1e30", True, (0, INF, True, True), ""),
        ("SI b x 5", False, (0, 5, True, True), ""),
        ("SC b x 0", False, (0, 0, False, True), "upper bound 0"),
        ("UP b x -2", False, (0, -2, False, False), "negative upper bound"),
        ("FR b x|UP b x 3", False, (-INF, 3, False, False), "bounded twice"),
        ("UP b x 3|UP other x 5", False, (0, 3, False, False), "second BOUNDS set"),
    ],
)
def test_bounds(read, lines, marked, expected, warning):
    rest = "BOUNDS\n " + lines.replace("|", "\n ")
    problem = read(mps(rest=rest, **({"columns": MARKED} if marked else {})))
    variables = problem.variables
    assert (variables.lower[0], variables.upper[0], variables.integer[0], variables.semi[0]) == expected
    assert [warning in text for text in problem.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("kind", "width", "interval"),
    [
        ("G", -4, (12, 16)),
        ("L", 4, (8, 12)),
        ("L", -4, (8, 12)),
        ("E", 4, (12, 16)),
        ("E", -4, (8, 12)),
        ("G", 0, (12, 12)),
    ],
)
def test_ranges(read, kind, width, interval):
    problem = read(mps(rows=f" {kind} cap", rest=f"RANGES\n rng cap {width} cost 5"))
    assert tuple(side[0] - problem.b[0] for side in problem.row_limits()) == interval


@pytest.mark.parametrize(
    "head", ["OBJSENSE\n    MAX", "OBJSENSE\n MAXIMIZE", "OBJSENSE MAX", "OBJSENSE MAXIMIZE", "OBJSENSE\nMAX"]
)
def test_every_spelling_of_the_sense(read, head):
    problem = read(mps(head=head, rhs=" rhs cap 12 cost 7"))
    assert (problem.maximize, problem.c0) == (True, -7)
    assert bool(problem.warnings) == (head == "OBJSENSE MAXIMIZE")


@pytest.mark.parametrize(
    ("comment", "head", "maximize", "warning"),
    [
        ("*SENSE:Maximize", "", True, "Solvers ignore it"),
        ("*SENSE:Minimize", "", False, ""),
        ("*SENSE:Maximize", "OBJSENSE\n MAX", True, ""),
        ("*SENSE:Maximize", "OBJSENSE\n MIN", False, "contradicts"),
    ],
)
def test_pulp_states_the_sense_in_a_comment(read, comment, head, maximize, warning):
    problem = read(f"{comment}\n{mps(head=head)}")
    assert problem.maximize == maximize
    assert [warning in text for text in problem.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("lines", "bounds", "warning"),
    [
        ("LO b spare 1\n UP b spare 4", (1, 4), ""),
        ("FR b spare", (-INF, INF), ""),
        ("BV b spare", (0, 1), ""),
        ("UP b xx 4", (0, 4), "Did you mean 'x'?"),
        ("UP b z 4", (0, 4), "typo"),
    ],
)
def test_a_column_only_in_bounds(read, lines, bounds, warning):
    problem = read(mps(rest=f"BOUNDS\n {lines}"))
    assert problem.A.toarray().tolist() == [[2, 3, 0]]
    assert (problem.variables.lower[2], problem.variables.upper[2]) == bounds
    assert [warning in text for text in problem.warnings] == ([True] if warning else [])


def test_user_cuts_are_rows(read):
    problem = read(mps(" L cap\nUSERCUTS\n L cut", " x cost -1 cap 2\n x cut 1", " rhs cap 12 cut 5"))
    assert optimum(problem) == pytest.approx(-5)
    assert "USERCUTS" in problem.warnings[0]


@pytest.mark.parametrize(
    ("parts", "solvers"),
    [({}, []), ({"head": "OBJSENSE\n MAX"}, ["Cbc", "GLPK"]), ({"rest": "BOUNDS\n SI b x 5"}, ["CPLEX"])],
)
def test_the_writer_names_solvers_that_mishandle_the_file(put, tmp_path, cli, parts, solvers):
    said = cli("convert", put("p.mps", mps(**parts)), "-o", tmp_path / "out.mps").stderr
    assert [solver for solver in ("Cbc", "GLPK", "CPLEX") if solver in said] == solvers


def test_objname_and_later_free_rows(read):
    parts = {"rows": " N other\n L cap", "columns": " x cost -1 cap 2\n x other 5"}
    assert read(mps(**parts)).c.tolist() == [-1]
    named = read(mps(head="OBJNAME\n other", **parts))
    assert named.c.tolist() == [5]
    assert "OBJNAME" in named.warnings[0]


def test_comments_keywords_as_names_and_lazy_rows(read):
    problem = read(
        mps(
            " L *cap $ a remark\nLAZYCONS\n G RHS",
            " NAME cost -1 *cap 2 * remark\n *y RHS 1 $ remark\n* gone",
            " *cap 12",
        )
    )
    assert problem.variables.names.tolist() == [b"NAME", b"*y"]
    assert problem.constraints.names.tolist() == [b"*cap", b"RHS"]
    assert (problem.A.toarray().tolist(), problem.b.tolist()) == ([[2, 0], [0, 1]], [-12, 0])


def test_fixed_format_with_spaces_in_names(put, tmp_path, cli):
    text = (
        "NAME          FIXED\nROWS\n N  COST\n L  CAP A\n L  CAP_A\nCOLUMNS\n"
        "    X 1       COST              -1.0   CAP A              2.0\n"
        "    X 1       CAP_A              1.0\n"
        "RHS\n              CAP A             12.0   CAP_A              9.0\n"
        "BOUNDS\n UP           X 1                8.0\nENDATA\n"
    )
    spec = put("s.yaml", sidecar(item("CAP A", entries=[{"variable": "X 1", "delta": 1}]), norm="linf"))
    assert "underscores" in cli("robustify", put("p.mps", text), spec, "-o", tmp_path / "out.mps").stderr
    robust = rcli.read(tmp_path / "out.mps")
    assert (robust.variables.names.tolist(), robust.constraints.names.tolist()) == ([b"X_1"], [b"CAP_A_", b"CAP_A"])
    assert optimum(robust) == pytest.approx(-4)


@pytest.mark.parametrize(
    ("section", "row"),
    [
        ("QUADOBJ\n x x 2\n y x 3\n y y 10", False),
        ("QMATRIX\n x x 2\n x y 3\n y x 3\n y y 10", False),
        ("QSECTION cost\n x x 2 y 3\n y y 10", False),
        ("QSECTION cap\n x x 2\n x y 3\n y y 10", True),
        ("QCMATRIX cap\n x x 1\n x y 1.5\n y x 1.5\n y y 5", True),
        ("QCMATRIX cap\n x x 0.5\n x x 0.5\n x y 1.5\n y x 1.5\n y y 2.5\n y y 2.5", True),
        ("QUADOBJ\n x x 2\n y x 1.5\n x y 1.5\n y y 10", False),
    ],
)
def test_each_quadratic_section_spells_the_same_polynomial(read, section, row):
    problem = read(mps(rest=section))
    x = np.array([2.0, 7.0])
    extra = 2**2 + 3 * 2 * 7 + 5 * 7**2
    expected = (13 + extra, -9) if row else (13, -9 + extra)
    assert (problem.row_values(x)[0], problem.objective_value(x)) == expected


def test_csection(read):
    columns = " t cost 1\n x cap 1\n y cap 1\n u cost 1"
    rotated = read(mps(" E cap", columns, " rhs cap 2", "CSECTION k 0.0 RQUAD\n t\n u\n x\n y"))
    assert (rotated.format, optimum(rotated)) == ("mps-mosek", pytest.approx(2))
    plain = read(mps(" E cap", columns, " rhs cap 2", "CSECTION k 0.0 QUAD\n t\n x\n y"))
    assert optimum(plain) == pytest.approx(2**0.5)


def test_added_names_never_collide(put, tmp_path):
    text = mps(" L _c0", " _v0 cost -1 _c0 2\n _v_0 cost -1 _c0 3", " rhs _c0 12")
    rcli.robustify(put("p.mps", text), sidecar(item(relative=0.1), omega=1)).write(tmp_path / "out.mps")
    assert rcli.read(tmp_path / "out.mps").variables.names.tolist() == [b"_v0", b"_v_0", b"_v__0"]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (mps(columns=" x cost -1 cap 2,5"), 6, "'2,5' is not a number"),
        (mps(columns=" x cost -1 cap 1_0"), 6, "not a number"),
        (mps(columns=" x cost nan"), 6, "not a number"),
        (mps(columns=" x cost 1e999"), 6, "not finite"),
        (mps(columns=" x cost -1 cpa 2"), 6, "Unknown row 'cpa'. Did you mean 'cap'?"),
        (mps(columns=" x cost -1 cap"), 6, "Expected `column row value"),
        (mps(columns=" x cap 1\n x cap 2"), 7, "second entry"),
        (mps(columns=" x cap 1\n y cap 2\n x cost 1"), 8, "resumes"),
        (mps(columns=" m 'MARKER' 'SOSORG'\n x cap 1"), 6, "marker"),
        (mps(rows=" L cap\n G cap"), 5, "declared twice"),
        (mps(rows=" X cap"), 4, "row type"),
        (mps(rhs=" rhs cap 1 cap 2"), 9, "second RHS value"),
        (mps(rhs=" rhs cap -1e30"), 9, "infinite"),
        (mps(rest="BOUNDS\n UP z 1"), 11, "Unknown column 'z'"),
        (mps(rest="BOUNDS\n FR b z x"), 11, "Unknown column 'z'"),
        (mps(rest="BOUNDS\n UP b z"), 11, "needs a value"),
        (mps(rest="QCMATRIX cap\n x x 1\n x x 2"), 12, "listed twice"),
        (mps(rest="QCMATRIX cap\n x x 1\n x x 1\n x x 1"), 12, "listed twice"),
        (mps(rows=" N second 2 1 1e-06 0\n L cap"), 4, "multiple objectives"),
        (mps(rest="SCENARIOS 2\n NAME a"), 10, "multiple scenarios"),
        (mps(rest="EXTRAS\n x"), 10, "Unknown section"),
        (mps(rest="BOUNDS\n SC b x"), 11, "needs a value"),
        (mps(rest="BOUNDS\n XX b x 1"), 11, "bound type"),
        (mps(rest="BOUND\n UP b x 1"), 10, "Did you mean 'BOUNDS'?"),
        (mps(rest="GENCONS\n ABS r\n x\n y"), 10, "general constraints"),
        (mps(rest="QCMATRIX cap\n x y 1"), 11, "mirror"),
        (mps(rest="CSECTION k 0.0 PEXP\n x"), 10, "QUAD and RQUAD"),
        (mps(rest="SOS\n S1 s\n s x 1"), 12, "column weight"),
        (mps(rest="INDICATORS\n IF cap x 1"), 11, "not binary"),
        (mps(head="OBJSENSE\n UP"), 3, "MAX or MIN"),
        (mps().removesuffix("ENDATA\n"), 9, "ENDATA is missing"),
        (mps().replace("ENDATA", "ENDATA cap 1"), 10, "ENDATA is missing"),
        (mps() + mps(), 11, "one model"),
    ],
)
def test_bad_files_are_refused_with_their_line(put, text, line, cause):
    path = put("bad.mps", text)
    message = refusal(rcli.read, path)
    assert message.startswith(f"{path}:{line}: ")
    assert cause in message


def test_zeros_may_repeat_an_entry_as_scip_writes_them(put):
    columns = " x cost -1 cap 0\n x cap 2 cap 0\n y cost 0 cost -1\n y cap 3"
    assert contents(rcli.read(put("a.mps", mps(columns=columns)))) == contents(rcli.read(put("b.mps", mps())))
    assert "second entry" in refusal(rcli.read, put("c.mps", mps(columns=columns + "\n y cap 0 cap 3")))


def test_lazy_rows_with_a_level_count(put):
    columns = " x cost -1 cap 2\n x late 1"
    assert optimum(put("p.mps", mps(" L cap\nLAZYCONS 2\n L late", columns, " rhs cap 12 late 5"))) == -5

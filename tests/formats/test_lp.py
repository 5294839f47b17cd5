"""The LP format: the dialects that are read, what is refused, and other programs' reading of what is written."""

import gzip
import re
import shutil
import subprocess

import highspy
import numpy as np
import pyscipopt
import pytest
from every_section import EVERYTHING
from support import BLEND, DATA, contents, item, mps, needs_data, optimum, refusal, sidecar

import rcli
from formats.cones import Kind
from formats.rewrites.linear import split_ranges

PLAIN = "Maximize\n obj: 3 x + 2 y\nSubject To\n cap: x + y <= 4\n low: x - 0.5 y >= -1\nBounds\n x <= 3\nEnd\n"


def lp(rows=" cap: x + y <= 4", rest="", objective="- x - 2 y"):
    return f"Minimize\n obj: {objective}\nSubject To\n{rows}\n{rest}\nEnd\n"


@pytest.mark.parametrize(
    "text",
    [
        "\\* a comment *\\\nmax\nobj:\n+3 x\n+2 y\ns.t.\ncap:\n+1 x\n+1 y\n<= 4\n\nlow:\n+1 x -0.5 y >= -1\n"
        "bounds\n 0 <= x <= 3\n 0 <= y <= +inf\nend",
        "MAXIMISE obj:3x+2y\nsuch that\ncap:x+y=<4 low:x-5e-1y=>-1\nBOUND\n3>=x\nEND",
        "max\nobj : 2 x + 2 * y + x \\ repeated\nst\ncap: x + y < 4\nlow: - - x + - .5 y > - 1\nbounds\nx < 3\nend",
        " Max\n obj: 3\n x + 2\n y\n  Subject To\n cap: x\n + y <=\n 4\n low: x - 0.5 y >= -1\n Bounds\n x <= 3\n End",
    ],
)
def test_dialects_give_the_same_model(put, text):
    assert contents(rcli.read(put("a.txt", gzip.compress(text.encode())))) == contents(rcli.read(put("b.lp", PLAIN)))
    assert optimum(put("b.lp", PLAIN)) == pytest.approx(11)


def test_names(put):
    names = ["x[1,-2]", "y(a+b)", "e1", "end", "a/b", "größe", "x1e", "w[1][2]", "inflow"]
    problem = rcli.read(put("p.lp", lp(" 1: " + " -".join(names) + " -3 z>= 1\n z + st <= 2", objective="0 z")))
    assert [name.decode() for name in problem.variables.names] == ["z", *names, "st"]
    assert problem.constraints.names.tolist() == [b"1", b"c2"]


def test_constants_ranges_and_quadratics(put):
    rows = " r: 1 <= x + y <= 5\n q: x + [ x ^ 2 + 2 y ^2 - x*y ] <= 9\n s: -[y^2]>=-4\n n: x >= -1e30"
    problem = rcli.read(put("p.lp", lp(rows, objective="7 + x + [ 2 x^2 + 3 x * y + y * x ]/2 - 1")))
    x = np.array([2.0, 3.0])
    assert problem.objective_value(x) == 6 + 2 + 4 + 12
    assert problem.row_values(x).tolist() == [0, 2 + 4 + 18 - 6 - 9, -5, 2]
    assert (problem.constraints.width[0], problem.constraints.kind[3]) == (4, Kind.FREE)


def test_a_square_that_is_convex_but_for_its_digits(put):
    path = put("p.lp", lp(" cap: x + y >= 1", objective="[ x^2 + 1.71429 x * y + 0.734694 y^2 ] / 2"))
    assert optimum(path) == pytest.approx(18 / 49, rel=1e-4)


def test_discrete_parts(put):
    rest = "Bounds\n 2 <= s <= 9\n y free\nGenerals\n x\nBinaries\n b\nSemi-continuous\n s\nSOS\n o: S2:: x:1 y : 2\n"
    problem = rcli.read(put("p.lp", lp(" on: b = 0 -> x + y + s <= 4", rest + " S1::\n s: 5")))
    variables = problem.variables
    table = problem.constraints
    assert (variables.integer.tolist(), variables.semi.tolist()) == ([1, 0, 1, 0], [0, 0, 0, 1])
    assert (variables.lower.tolist(), variables.upper.tolist()) == ([0, -np.inf, 0, 2], [np.inf, np.inf, 1, 9])
    assert (table.trigger.tolist(), table.trigger_value.tolist()) == ([2], [False])
    assert contents(problem)["sos"] == [(b"o", 2, [0, 1], [1, 2]), (b"sos1", 1, [3], [5])]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (lp(" cap: x + 2 <= 4"), 4, "constant '2'"),
        (lp(" cap: x <= 4 + y"), 4, "row of 'y'"),
        (lp(" cap: x <= 4 y\n + x >= 0"), 4, "follows a right-hand side"),
        (lp(" cap: x <= y"), 4, "A number must follow"),
        (lp(" cap: x y <= 4"), 4, "Expected + or -"),
        (lp(" cap: x + y\n two: x <= 1"), 5, "unfinished"),
        (lp(" cap: 1 <= x >= 4"), 4, "twice"),
        (lp(" cap: x <= 1\n cap: y <= 1"), 5, "declared twice"),
        (lp(" cap: [ x^2 ] / 2 <= 4"), 4, "Only the objective's"),
        (lp(" cap: x * y <= 4"), 4, "stand in [ ]"),
        (lp(" cap: [ x * y * x ] <= 4"), 4, "two variables at most"),
        (lp(objective="[ x^2 ]"), 2, "needs `/ 2`"),
        (lp(rest="Bounds\n x <= 5\nBinary\n x"), 8, "two ways"),
        (lp(rest="Bounds\n x 5"), 6, "A bound reads"),
        (lp(" cap: x + bin <= 4", "General\nbin\nx"), 6, "keyword"),
        (lp(" cap: x + end <= 4", "General\nend\nx"), 7, "follows End"),
        (lp(rest="General Constraints\n g: x = MAX ( y , 1 )"), 5, "general constraints"),
        ("Minimize multi-objectives\n a: Priority=1\n x\nSubject To\nEnd", 1, "multiple objectives"),
        (lp(" cap: x = 1 -> y <= 4"), 4, "not binary"),
        ("Subject To\n x >= 1\nMinimize\n x\nEnd", 3, "objective first"),
        (PLAIN.replace("End", ""), 7, "cut short"),
    ],
)
def test_what_solvers_read_differently_is_refused(put, text, line, cause):
    path = put("p.lp", text)
    message = refusal(rcli.read, path)
    assert message.startswith(f"{path}:{line}: ")
    assert cause in message


@pytest.mark.parametrize("header", ["Lazy Constraints 2\n", "lazy constraints 3 \\ note\n", "User Cuts\n"])
def test_lazy_rows_count(put, header):
    path = put("p.lp", lp(" x <= 3", f"{header} 2 x + 2 y <= 7\nLazy Constraints\n 2\n y <= 4"))
    assert optimum(path) == pytest.approx(-5.5)
    assert ["ordinary rows" in warning for warning in rcli.read(path).warnings] == [True]


@pytest.mark.parametrize("opening", ["Subject To", "\\ note\nst", "S.T.", "such that"])
def test_a_file_without_an_objective(put, opening):
    rest = "\n a: x + y >= 3\nBounds\n x <= 1\nEnd\n"
    empty = rcli.read(put("b.lp", "Minimize\nSubject To" + rest))
    assert contents(rcli.read(put("a.txt", opening + rest))) == contents(empty)


def test_a_delta_is_added_to_the_number_in_the_file(put):
    """With x = 2, each direction's two changes cancel only if the constants have the right signs."""
    path = put("p.lp", lp(" cap: x <= 2", "Bounds\n x = 2", "x + 5"))
    row = item("cap", directions=[[{"variable": "x", "delta": 1}, {"delta": 2}]])
    spec = sidecar(row, {"objective": True, "directions": [[{"variable": "x", "delta": 1}, {"delta": -2}]]}, omega=1)
    assert optimum(path, spec) == pytest.approx(7)
    checked = rcli.verify(path, spec, solution={"x": 2}, samples=100)
    assert (checked["proven"], checked["guaranteed_objective"]) == (True, 7)


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    highs.writeSolution(str(path.with_suffix(".sol")), 0)
    return highs.getObjectiveValue()


def by_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return scip.getObjVal()


def by_glpk(path):
    if not shutil.which("glpsol"):
        pytest.skip("glpsol is not on the PATH")
    subprocess.run(["glpsol", "--lp", path, "-o", path.with_suffix(".txt")], check=True, capture_output=True)
    return float(re.search(r"Objective: +\S+ = (\S+)", path.with_suffix(".txt").read_text())[1])


def by_gurobi(path):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(path), env) as model:
        model.optimize()
        return model.ObjVal


def by_cplex(path):
    with pytest.importorskip("cplex").Cplex() as model:
        model.set_results_stream(None)
        model.read(str(path))
        model.solve()
        return model.solution.get_objective_value()


NAMES = [
    "x[1,2]",
    "x(1,2)",
    "energy",
    "1st",
    "end",
    "a/b",
    "inflow",
    "größe",
    "grüße",
    "a:b|!#$%&;?@{}~",
    "free",
    "n" * 300,
]
AWKWARD = mps(
    " L 1cap\n G st\n N note\n L empty",
    "\n".join(f" {name} cost {k + 1} 1cap {1.5 + k}\n {name} st 1 note 2" for k, name in enumerate(NAMES)),
    " rhs 1cap 40 cost -3\n rhs st 1",
    "RANGES\n rng st 5\nBOUNDS\n BV b end\n UI b 1st 3\n MI b free\n UP b free 1\n FX b inflow 0.5\n UP b a/b -0",
    "OBJSENSE\n MAX",
)
LOGIC = mps(
    " L cap\n G low",
    " x cost -1 cap 2\n y cost -1.6 cap 3\n y low 1\n b cost -1\n s cost -2 cap 1",
    " rhs cap 12 low 3.5",
    "BOUNDS\n BV b b\n LO b s 2\n SC b s 3\n UP b x 5\nSOS\n S1 one\n  x 1\n  y 2\nINDICATORS\n IF low b 1",
)
SQUARES = mps(rest="QUADOBJ\n x x 2\n x y 1\n y y 2")
ALL = [by_highs, by_scip, by_glpk, by_gurobi, by_cplex]
CONIC = [by_scip, by_gurobi, by_cplex]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "norm", "reader"),
    [(AWKWARD, "budget", reader) for reader in ALL]
    + [(BLEND[0].read_text(), "l2", reader) for reader in CONIC]
    + [(LOGIC, "linf", reader) for reader in CONIC]
    + [(SQUARES, "linf", reader) for reader in [by_highs, *CONIC]],
    ids=lambda value: getattr(value, "__name__", str(value)[:6]),
)
def test_other_programs_read_our_counterparts(put, tmp_path, text, norm, reader):
    path = put("p.mps", text)
    spec = sidecar(item(relative=0.01), norm=norm, epsilon=0.2)
    rcli.robustify(path, spec).write(tmp_path / "out.lp")
    assert reader(tmp_path / "out.lp") == pytest.approx(optimum(path, spec), rel=2e-5)
    assert optimum(tmp_path / "out.lp") == pytest.approx(optimum(path, spec), rel=2e-6)


def test_a_solution_under_respelled_names_is_matched(put, tmp_path):
    path = put("p.mps", AWKWARD)
    spec = sidecar(item(relative=0.01), norm="linf")
    assert "respelled" in rcli.robustify(path, spec).write(tmp_path / "out.lp")[0]
    value = by_highs(tmp_path / "out.lp")
    report = rcli.verify(path, spec, solution=tmp_path / "out.sol", samples=10)
    assert (report["proven"], report["objective"]) == (True, pytest.approx(value))


def test_what_lp_cannot_hold_is_refused(tmp_path):
    assert "LP can't hold the matrix" in refusal(rcli.convert, BLEND[0].with_name("truss.dat-s"), tmp_path / "out.lp")


def check_round_trip(problem, folder):
    """Writing LP and reading it changes nothing but names, ranges and the objective's constant."""
    rcli.write(problem, folder / "plain.mps", "mps")
    plain = split_ranges(rcli.read(folder / "plain.mps"))
    rcli.write(problem, folder / "p.lp")
    again = rcli.read(folder / "p.lp")
    before = contents(plain, names=False)
    after = contents(again, names=False)
    if problem.c0:
        *costs, constant = again.c.tolist()
        assert (constant, again.variables.lower[-1], again.variables.upper[-1]) == (plain.c0, 1, 1)
        after["objective"] = (costs, constant, again.maximize)
        after["variables"] = {key: column[:-1] for key, column in after["variables"].items()}
    for side, source in ((before, plain), (after, again)):
        side["b"] = np.where(source.constraints.kind == Kind.FREE, 0, source.b).tolist()
        side["sos"] = [members[1:] for members in side["sos"]]
    assert after == before


@pytest.mark.parametrize("text", [AWKWARD, EVERYTHING], ids=["awkward", "everything"])
def test_a_round_trip(put, tmp_path, text):
    check_round_trip(rcli.read(put("p.mps", text)), tmp_path)


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("path", sorted([*DATA.glob("mps/*"), *DATA.glob("netlib/*")]), ids=lambda path: path.name)
def test_public_models_survive_the_trip(tmp_path, path):
    check_round_trip(rcli.read(path), tmp_path)


@pytest.mark.parametrize("row", ["1.5 <= x + 2 y <= 1e17", "-1.5 >= -x - 2 y >= -1e17"])
def test_a_huge_limit_does_not_swallow_the_other_end_of_its_range(put, row):
    path = put("m.lp", f"Minimize\n obj: x + 3 y\nSubject To\n c: {row}\nEnd\n")
    assert np.abs(rcli.read(path).b).tolist() == [1.5]

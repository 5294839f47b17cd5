"""Quadratic MPS rows and objectives against Table 1's QCQP in CVXPY."""

import cvxpy as cp
import h5py
import numpy as np
import pytest
from reference import solved
from support import contents, item, mps, optimum, refusal, sidecar

import rcli

FACTOR = np.array([[1.5, 0.4, -0.6], [0, 1.2, 0.5], [0, 0, 0.8]])
LINEAR, COST, NAMES = np.array([0.3, -0.2, 0.5]), np.array([-1.0, 0.4, -0.7]), "abc"
FREE = "BOUNDS\n FR b a\n FR b b\n FR b c\n"


def section(title, Q):
    return title + "".join(f"\n {NAMES[i]} {NAMES[j]} {Q[i, j]}" for i, j in zip(*Q.nonzero(), strict=True))


def qcqp(Q=FACTOR.T @ FACTOR, kind="L", rest=""):
    """Minimise COST·x subject to x'Qx + LINEAR·x ≤ 4, negated as a whole if the row is a G."""
    sign = -1 if kind == "G" else 1
    columns = "\n".join(f" {x} cost {c} risk {sign * a}" for x, c, a in zip(NAMES, COST, LINEAR, strict=True))
    return mps(f" {kind} risk", columns, f" rhs risk {4 * sign}", FREE + rest + section("QCMATRIX risk", sign * Q))


def robust_row(x, factor, linear, constant, balance=1.0, level=0):
    """The end of section 5 and Proposition 8(b), for Δ = 2 % and Ω = 2."""
    s = [cp.multiply(row, x) for row in factor] + [cp.multiply(linear, x) / balance, np.array([constant / balance])]
    g = (linear @ x + constant - level) / balance
    return cp.norm(cp.hstack([factor @ x, (balance + g) / 2])) + 0.04 * cp.norm(cp.hstack(s)) <= (balance - g) / 2


@pytest.mark.parametrize("kind", ["L", "G"])
@pytest.mark.parametrize("balance", [1, 2.5])
def test_an_uncertain_factor(put, kind, balance):
    x = cp.Variable(3)
    expected = solved(cp.Minimize(COST @ x), [robust_row(x, FACTOR, LINEAR, -4, balance)])
    report = rcli.solve(put("p.mps", qcqp(kind=kind)), sidecar(item(relative=0.02, **{"lambda": balance}), omega=2))
    assert report["objective"] == pytest.approx(expected, abs=1e-6)
    assert [report["constraints"][0][key] for key in ("cone", "alpha", "directions")] == [
        "qcqp",
        pytest.approx(2**0.5),
        10,
    ]


def test_a_given_factor_inline_or_in_hdf5(put, tmp_path):
    factor, x = np.linalg.qr(np.arange(12.0).reshape(4, 3) ** 2)[0] @ FACTOR, cp.Variable(3)
    expected = solved(cp.Minimize(COST @ x), [robust_row(x, factor, LINEAR, -4)])
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["risk/A"] = factor
    path = put("p.mps", qcqp())
    for given in (factor, {"file": tmp_path / "f.h5", "dataset": "{name}/A"}):
        assert optimum(path, sidecar(item(relative=0.02, factor=given), omega=2)) == pytest.approx(expected, abs=1e-6)
    assert "doesn't match" in refusal(rcli.robustify, path, sidecar(item(relative=0.02, factor=1.01 * factor), omega=2))


def test_a_certain_factor_gets_the_exact_counterpart(put):
    x = cp.Variable(3)
    margin = 0.04 * cp.norm(cp.hstack([cp.multiply(LINEAR, x), np.array([4])]))
    expected = solved(cp.Minimize(COST @ x), [cp.sum_squares(FACTOR @ x) + LINEAR @ x + margin <= 4])
    report = rcli.solve(put("p.mps", qcqp()), sidecar(item(relative=0.02, parts=["coefficients", "constant"]), omega=2))
    assert (report["objective"], report["constraints"][0]["bound_source"]) == (
        pytest.approx(expected, abs=1e-6),
        "exact",
    )


def test_a_singular_matrix_is_pivoted(put):
    row, x = np.array([[1.0, -3, 2]]), cp.Variable(3)
    text = qcqp(row.T @ row).replace(FREE, "BOUNDS\n UP b a 5\n UP b b 5\n UP b c 5\n")
    expected = solved(cp.Minimize(COST @ x), [robust_row(x, row, LINEAR, -4), x >= 0, x <= 5])
    assert optimum(put("p.mps", text), sidecar(item(relative=0.02), omega=2)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1], ids=["min", "max"])
def test_a_quadratic_objective(put, tmp_path, sign):
    columns = "\n".join(f" {x} cost {sign * c}" for x, c in zip(NAMES, COST, strict=True))
    head = "OBJSENSE\n MAX" * (sign < 0)
    path = put(
        "p.mps",
        mps("", columns, f" rhs cost {-3 * sign}", FREE + section("QMATRIX", 2 * sign * FACTOR.T @ FACTOR), head),
    )
    x, level = cp.Variable(3), cp.Variable()
    spec = sidecar({"objective": True, "relative": 0.02}, omega=2)
    expected = sign * solved(cp.Minimize(level), [robust_row(x, FACTOR, COST, 3, level=level)])
    report = rcli.solve(path, spec)
    assert report["objective"] == pytest.approx(expected, abs=1e-6)
    assert list(report["solution"]) == list(NAMES)
    checked = rcli.verify(path, spec, solution=report, samples=100)
    assert checked["safe"]
    assert sign * checked["objective"] < sign * checked["guaranteed_objective"] <= sign * expected + 1e-6

    spec["uncertain"][0]["parts"] = ["coefficients"]
    rcli.robustify(path, spec).write(tmp_path / "out.mps")
    exact = cp.sum_squares(FACTOR @ x) + COST @ x + 3 + 0.04 * cp.norm(cp.multiply(COST, x))
    assert optimum(tmp_path / "out.mps") == pytest.approx(sign * solved(cp.Minimize(exact), []), abs=1e-6)


@pytest.mark.parametrize(
    ("row", "rhs", "terms", "kind", "expected"),
    [
        ("L", 0, "t t -4| x x 9| y y 9", "soc", 1.5 * 2**0.5),
        ("G", 0, "t t 1| x x -1| y y -1", "soc", 2**0.5),
        ("L", -1, "t t -1| x x 1| y y 1", "soc", 3**0.5),
        ("L", 0, "t t -1| x x 2| x y 1| y x 1| y y 2", "soc", 6**0.5),
        ("L", 0, "t u -1| u t -1| x x 1| y y 1", "rotated soc", 2),
    ],
)
def test_a_row_that_spells_a_cone_is_that_cone(put, row, rhs, terms, kind, expected):
    columns = " t cost 1\n u cost 1\n x sum 1\n y sum 1"
    rest = "BOUNDS\n FR b x\n FR b y\nQCMATRIX k\n " + terms.replace("|", "\n")
    path = put("p.mps", mps(f" E sum\n {row} k", columns, f" rhs sum 2 k {rhs}", rest))
    assert (rcli.inspect(path)["constraints"][1]["kind"], optimum(path)) == (kind, pytest.approx(expected))
    assert (
        rcli.robustify(path, sidecar(item("k", relative=0.01), omega=1)).report()["constraints"][0]["cone"] == "socp2"
    )


def test_a_non_convex_row_is_carried_but_refused_by_name_when_needed(put, tmp_path):
    text = qcqp(np.diag([1.0, -1, 1])).replace(" L risk", " L risk\n L other").replace(" a cost", " a other 1\n a cost")
    path = put("p.mps", text)
    rcli.robustify(path, sidecar(item("other", relative=0), omega=1)).write(tmp_path / "out.mps")
    assert contents(rcli.read(tmp_path / "out.mps")) == contents(rcli.read(path))
    for call in (
        (rcli.solve, path),
        (rcli.convert, path, tmp_path / "p.cbf"),
        (rcli.robustify, path, sidecar(item(relative=0.1), omega=1)),
    ):
        assert "'risk' is not convex" in refusal(*call)
    assert "'cost' is not convex" in refusal(rcli.solve, put("q.mps", mps(rest="QUADOBJ\n x y 1")))
    assert '["other"]' in rcli.init(path)


def printed(Q, style):
    return np.array([[float(format(value, style)) for value in row] for row in Q])


@pytest.mark.slow
@pytest.mark.parametrize("style", [".5g", ".6g", ".6f", ".7g"])
@pytest.mark.parametrize("kind", ["L", "G"])
def test_a_row_that_is_convex_but_for_its_digits(put, style, kind):
    v, box = np.array([1, 2 / 3, -5 / 7]), "".join(f" LO b {x} -3\n UP b {x} 3\n" for x in NAMES)
    Q = printed(np.outer(v, v), style)
    assert np.linalg.eigvalsh(Q)[0] < 0
    path, x = put("p.mps", qcqp(Q, kind).replace(FREE, "BOUNDS\n" + box)), cp.Variable(3)
    expected = solved(cp.Minimize(COST @ x), [cp.square(v @ x) + LINEAR @ x <= 4, cp.abs(x) <= 3])
    report = rcli.solve(path)
    assert report["objective"] == pytest.approx(expected, abs=1e-3)
    problem = rcli.read(path)
    for point in np.random.default_rng(0).normal(size=(20, 3)):
        value = problem.row_values(point)[0] * (-1 if kind == "G" else 1)
        assert value >= point @ Q @ point + LINEAR @ point - 4 - 1e-12


def test_an_objective_that_is_convex_but_for_its_digits(put, tmp_path):
    square = "QUADOBJ\n x x 1\n y x 0.333334\n y y 0.111111"
    path = put("p.mps", mps(" G cap", " x cap 1\n y cap 1", " rhs cap 3", square))
    report = rcli.solve(path)
    assert report["objective"] == pytest.approx(0.5, abs=1e-5)
    assert "printed digits" in report["warnings"][0]
    rcli.write(rcli.read(path), tmp_path / "copy.mps")
    copy = rcli.read(tmp_path / "copy.mps")
    assert (contents(copy), copy.warnings) == (contents(rcli.read(path)), ())


@pytest.mark.parametrize(
    "entries", [(1, 0.666677, 0.444444), (1, 0.66666701, 0.44444401), (1, 0.67, 0.44), (10000, 10001, 10001)]
)
def test_rounding_excuses_no_more_than_the_digits_explain(put, entries):
    path = put("p.mps", mps(rest="QUADOBJ\n x x {}\n y x {}\n y y {}".format(*entries)))
    assert "not convex" in refusal(rcli.solve, path)

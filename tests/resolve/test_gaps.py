"""What is left unprotected or reinterpreted gets a warning, and the data behind squares can be protected."""

import subprocess

import cvxpy as cp
import numpy as np
import pytest
from support import BLEND, RCLI, item, mps, optimum, refusal, sidecar

import rcli

CONE = sidecar(item("risk", relative=0.05, parts=["coefficients"]), omega=2)
A = np.array([[2.0, 0.5], [-1.5, 3.0], [0.7, 1.2], [4.0, -2.5]])
B = np.array([1.5, -2.0, 3.0, 0.4])


def warnings(problem, spec, **overrides):
    found = rcli.inspect(problem, spec, **overrides)["warnings"]
    assert found == rcli.robustify(problem, spec, **overrides).report()["warnings"]
    return "\n".join(found)


def cone(bounds=" FR b u2", column="", row=""):
    return mps(
        rows=f" E d0\n E d1\n E d2{row}",
        columns=f" x cost -1 d1 0.5\n y cost -1 d2 0.25\n t d0 1\n u1 d1 -1\n u2 d2 -1{column}",
        rhs=" rhs d0 10",
        rest=f"BOUNDS\n FR b u1\n{bounds}\nCSECTION risk 0 QUAD\n t\n u1\n u2",
    )


def least_squares(as_row=False, weight=1, free=True):
    """weight·‖t‖² with Ax − t = b: minimised, or at most 30 while x0 + x1 is maximised."""
    columns = [
        f" x{j} e{i} {A[i, j]}" + (f"\n x{j} cost -1" if as_row and i == 0 else "") for j in (0, 1) for i in range(4)
    ]
    squares = [f" t{i} t{i} {weight * (1 if as_row else 2)}" for i in range(4)]
    bounds = [f" FR b {name}" for name in ["x0", "x1", "t1", "t2", "t3", *(["t0"] if free else [])]]
    return mps(
        rows="\n".join([*(f" E e{i}" for i in range(4)), *([" L fit"] if as_row else [])]),
        columns="\n".join(columns + [f" t{i} e{i} -1" for i in range(4)]),
        rhs="\n".join([*(f" rhs e{i} {B[i]}" for i in range(4)), *([" rhs fit 30"] if as_row else [])]),
        rest="\n".join(["BOUNDS", *bounds, "QCMATRIX fit" if as_row else "QUADOBJ", *squares]),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"bounds": " LO b u2 0"}, "Make it free"),
        ({"column": "\n u2 cost 0.1"}, "has a cost"),
        ({"column": "\n u2 cap 1", "row": "\n L cap"}, "another row"),
        ({"column": "\n u2 d3 1\n z d3 2", "row": "\n E d3"}, "several equalities"),
        ({"bounds": " LI b u2 -9"}, "integer"),
    ],
)
def test_a_member_passed_over_is_named_with_the_reason(put, change, reason):
    path = put("p.mps", cone(**change))
    found = warnings(path, CONE)
    assert "passed over 'u2' in 'risk'" in found and "'d2'" in found and reason in found
    assert "passed over" not in warnings(path, CONE | {"expand": False})


def test_no_warning_where_no_data_hides(put):
    assert warnings(put("p.mps", cone()), CONE) == ""
    budget = mps(" E all", " x all 1\n y all 1", " rhs all 1", "QUADOBJ\n x x 2\n y y 2")
    assert warnings(put("q.mps", budget), sidecar({"objective": True, "relative": 0.1}, omega=1)) == ""


@pytest.mark.slow
def test_squares_warn_until_expanded(put):
    path, spec = put("p.mps", least_squares()), sidecar({"objective": True, "relative": 0.05}, omega=1)
    assert "'t0' (and 3 more)" in warnings(path, spec) and "`expand: squares`" in warnings(path, spec)
    assert optimum(path, spec) == pytest.approx(optimum(path, spec | {"expand": False}))
    assert warnings(path, spec | {"expand": "squares"}) == ""
    assert rcli.inspect(path, spec | {"expand": "squares"})["selection"]["directions"] == A.size + B.size
    assert "passed over 't0'" in warnings(put("q.mps", least_squares(free=False)), spec | {"expand": "squares"})
    assert "true, false or squares" in refusal(rcli.inspect, path, spec | {"expand": "square"})


@pytest.mark.parametrize(("as_row", "weight", "parts"), [(False, 1, ["factor", "constant"]), (True, 2, ["factor"])])
def test_protected_squares_match_the_papers_model(put, as_row, weight, parts):
    chosen = {"constraints": "fit"} if as_row else {"objective": True}
    spec = sidecar(chosen | {"relative": 0.02, "parts": parts}, omega=1.5, expand="squares")
    x, level, root = cp.Variable(2), cp.Variable(), np.sqrt(weight)
    moves = [0.02 * root * np.linalg.norm(A[:, j]) * x[j] for j in (0, 1)]
    if "constant" in parts:
        moves.append(0.02 * root * np.linalg.norm(B))
    # ‖r‖² ≤ s is ‖(r, (s − 1)/2)‖ ≤ (s + 1)/2, and the margin goes on the head.
    s = 30 if as_row else level
    inside = cp.norm(cp.hstack([root * (A @ x - B), (s - 1) / 2])) + 1.5 * cp.norm(cp.hstack(moves)) <= (s + 1) / 2
    expected = cp.Problem(cp.Minimize(-cp.sum(x) if as_row else level), [inside]).solve(solver="CLARABEL")
    assert optimum(put("p.mps", least_squares(as_row, weight)), spec) == pytest.approx(expected, rel=1e-5)


def test_verify_samples_the_data_behind_squares(put):
    path, spec = put("p.mps", least_squares(as_row=True)), sidecar(item("fit", relative=0.05), epsilon=0.01)
    spec |= {"expand": "squares", "lambda": 5}
    robust = rcli.verify(path, spec, samples=20_000)
    assert robust["safe"] and robust["joint_violation_rate"] <= 0.01

    x, rng = cp.Variable(2), np.random.default_rng(0)
    cp.Problem(cp.Maximize(cp.sum(x)), [cp.sum_squares(A @ x - B) <= 27]).solve(solver="CLARABEL")
    drawn_a, drawn_b = (data * (1 + 0.05 * rng.standard_normal((20_000, *data.shape))) for data in (A, B))
    limit = 30 * (1 + 0.05 * rng.standard_normal(20_000))
    rate = np.mean(((drawn_a @ x.value - drawn_b) ** 2).sum(axis=1) > limit)
    values = zip(["x0", "x1", "t0", "t1", "t2", "t3"], [*x.value, *(A @ x.value - B)], strict=True)
    solution = put("near.sol", "".join(f"{name} {value:.17g}\n" for name, value in values))
    near = rcli.verify(path, spec, solution=solution, samples=20_000)
    assert 0.05 < rate < 0.3
    assert not near["safe"] and near["joint_violation_rate"] == pytest.approx(rate, abs=0.015)


def test_an_entry_reaches_the_constant_of_a_square(put):
    path, chosen = put("p.mps", least_squares()), {"objective": True, "entries": [{"at": 2, "delta": 0.1}]}
    assert "no constant" in refusal(rcli.inspect, path, sidecar(chosen, omega=1))
    assert optimum(path, sidecar(chosen, omega=1, expand="squares")) > optimum(path) + 0.1


@pytest.mark.parametrize(
    ("written", "overrides", "said"),
    [
        ({}, {"norm": "budget"}, "from standard deviations of normal errors into hard limits"),
        ({}, {"distribution": "bounded"}, "`--distribution bounded`"),
        ({"norm": "ball-box"}, {"norm": "l2"}, "from hard limits of bounded errors into standard deviations"),
        ({"distribution": "bounded"}, {"norm": "budget"}, ""),
        ({}, {"norm": "linf", "distribution": "normal"}, ""),
        ({}, {"norm": "l1"}, ""),
    ],
)
def test_overrides_that_change_the_meaning_of_delta(put, written, overrides, said):
    found = warnings(put("p.mps", mps()), sidecar(item(relative=0.1, **written), epsilon=0.01), **overrides)
    assert said in found and bool(found) == bool(said)


@pytest.mark.parametrize("extension", ["mps", "cbf", "dat-s", "mps.gz"])
def test_patterns_on_a_counterpart(put, tmp_path, extension):
    spec, again = sidecar(item(relative=0.1), omega=1), tmp_path / f"again.{extension}"
    first = rcli.robustify(put("p.mps", mps()), spec)
    assert first.warnings() == []
    first.write(again)
    assert "rcli added" in warnings(again, spec)
    if extension == "mps":
        assert warnings(again, sidecar(item("ca*", relative=0.1), omega=1)) == ""


@pytest.mark.slow
def test_summaries_name_the_distribution(tmp_path):
    for command in (["inspect"], ["robustify", "-o", tmp_path / "out.mps"]):
        result = subprocess.run([*RCLI, *command, *BLEND, "--norm", "ball-box"], capture_output=True, text=True)
        assert "Errors: bounded, so each delta is a hard limit." in result.stdout + result.stderr

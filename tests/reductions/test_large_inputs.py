"""Errors that move only constants add nothing, and what must be large is announced first."""

import cvxpy as cp
import numpy as np
import pytest

import rcli
from formats.errors import InputError
from rcli.model import memory
from rcli.resolve import fitting
from rcli.runtime import progress

COUNT = 6
LABELS = [f"d{k}" for k in range(COUNT)]
NEEDS = np.array([100, 100, 100, 80, 130, 40.0])
ONE = np.eye(COUNT)
BALLS = {
    "linf": ({"omega": 1.5}, lambda z: [cp.abs(z) <= 1.5]),
    "l1": ({"omega": 1.5}, lambda z: [cp.norm1(z) <= 1.5]),
    "l2": ({"omega": 1.5}, lambda z: [cp.norm2(z) <= 1.5]),
    "lp": ({"omega": 1.5, "p": 3}, lambda z: [cp.pnorm(z, 3) <= 1.5]),
    "budget": ({"gamma": 1.3}, lambda z: [cp.norm1(z) <= 1.3, cp.abs(z) <= 1]),
    "ball-box": ({"omega": 1.1}, lambda z: [cp.norm2(z) <= 1.1, cp.abs(z) <= 1]),
}
LIMITS = {
    "one sum": ([{"sum": "d*", "at_least": -2, "at_most": 0}], lambda e: [cp.sum(e) <= 0, cp.sum(e) >= -2]),
    "each": ([{"each": "d*", "at_most": 9}], lambda e: [e <= 9]),
    "both": (
        [{"sum": "d*", "at_most": 1}, {"each": "d*", "at_least": -1}],
        lambda e: [cp.sum(e) <= 1, e >= -1],
    ),
    "two sums": (
        [{"sum": LABELS[:4], "at_most": 1}, {"sum": {"d0": 1, "d1": -1, "d5": 2}, "at_most": 0.5}],
        lambda e: [cp.sum(e[:4]) <= 1, e[0] - e[1] + 2 * e[5] <= 0.5],
    ),
}


@pytest.fixture
def demands(tmp_path):
    path = tmp_path / "demands.lp"
    rows = "".join(f" d{k}: x{k} >= {need}\n" for k, need in enumerate(NEEDS))
    path.write_text(f"Minimize\n c: {' + '.join(f'x{k}' for k in range(COUNT))}\nSubject To\n{rows}End\n")
    return path


def with_covariance(matrix, **settings):
    return {"uncertain": [{"constraints": "d*", "covariance": {"data": matrix, "labels": LABELS}}], **settings}


def margins(model, sidecar):
    problem = rcli.robustify(model, sidecar).problem
    assert problem.A.shape == (COUNT, COUNT)
    return -problem.b - NEEDS


def largest_errors(spread, within):
    z = cp.Variable(COUNT)
    slope = cp.Parameter(COUNT)
    problem = cp.Problem(cp.Maximize(slope @ z), within(z))
    found = []
    for slope.value in spread:
        found.append(problem.solve(cp.CLARABEL))
    return found


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("norm", BALLS)
def test_margins_within_limits_are_the_largest_errors(demands, norm, limits):
    size, in_ball = BALLS[norm]
    given, in_limits = LIMITS[limits]
    uncertain = [{"constraints": "d*", "relative": 0.1, "parts": ["constant"]}]
    spread = np.diag(0.1 * NEEDS)
    expected = largest_errors(spread, lambda z: in_ball(z) + in_limits(spread @ z))
    sidecar = {"norm": norm, **size, "uncertain": uncertain, "limits": given}
    assert margins(demands, sidecar) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("sense", "expected"), [("MIN", 3 * 12), ("MAX", 3 * 26)])
def test_each_end_of_a_range_has_its_own_margin(tmp_path, sense, expected):
    """10 ≤ x ≤ 30, where the ends may rise by 2 or fall by 4."""
    path = tmp_path / "band.mps"
    path.write_text(
        f"NAME b\nOBJSENSE\n {sense}\nROWS\n N c\n G d0\n G d1\nCOLUMNS\n x c 3 d0 1\n y d1 1\n"
        "RHS\n r d0 10 d1 10\nRANGES\n r d0 20\nENDATA\n"
    )
    uncertain = [{"constraints": "d*", "absolute": 5, "parts": ["constant"]}]
    limits = [{"sum": "d*", "at_least": -3, "at_most": 1}, {"each": "d1", "at_least": -1, "at_most": 1}]
    sidecar = {"norm": "linf", "omega": 1, "uncertain": uncertain, "limits": limits}
    assert rcli.robustify(path, sidecar).problem.n == 2
    assert rcli.solve(path, sidecar)["objective"] == pytest.approx(expected)


@pytest.mark.parametrize("rank", [2, COUNT])
@pytest.mark.parametrize("limits", [None, *LIMITS])
def test_a_triangular_factor_gives_the_same_set(demands, monkeypatch, rank, limits):
    monkeypatch.setattr(fitting, "_MANY_COLUMNS", 2)
    monkeypatch.setattr(fitting, "covariance_root", None)
    spread = 3 * np.random.default_rng(rank).normal(size=(COUNT, COUNT)) * (np.arange(COUNT) < rank)
    given, in_limits = LIMITS.get(limits, (None, lambda e: []))
    sidecar = with_covariance(spread @ spread.T, omega=2, **({"limits": given} if given else {}))
    expected = largest_errors(spread, lambda z: [cp.norm2(z) <= 2, *in_limits(spread @ z)])
    assert rcli.solve(demands, sidecar)["objective"] == pytest.approx(NEEDS.sum() + sum(expected), rel=1e-6)


def test_other_norms_keep_the_symmetric_root(demands, monkeypatch):
    sidecar = with_covariance(4 * ONE + 1, norm="linf", omega=1)
    monkeypatch.setattr(fitting, "_MANY_COLUMNS", 2)
    assert margins(demands, sidecar) == pytest.approx(np.sqrt(4 + COUNT))  # the root of the eigenvalue of (1, ..., 1)


@pytest.mark.parametrize("off_diagonal", [-0.9, 2.5])
def test_a_large_matrix_that_is_no_covariance_is_refused(demands, monkeypatch, off_diagonal):
    monkeypatch.setattr(fitting, "_MANY_COLUMNS", 2)
    with pytest.raises(InputError, match="no covariance"):
        rcli.robustify(demands, with_covariance(np.where(ONE, 2, off_diagonal), omega=2))


@pytest.mark.parametrize(
    ("sidecar", "key"),
    [
        ({"omega": 1, "uncertain": [{"constraints": "d*", "relative": 0.1}], "limits": LIMITS["one sum"][0]}, "`sum`"),
        (with_covariance(4 * ONE + 1, omega=1), "`covariance`"),
    ],
)
def test_a_large_counterpart_is_announced_and_a_huge_one_refused(demands, monkeypatch, sidecar, key):
    heard = []
    monkeypatch.setattr(progress, "forewarned", [heard.append])
    monkeypatch.setattr(memory, "_NOTABLE_BYTES", 1)
    rcli.robustify(demands, sidecar).report()
    assert key in heard[0]
    monkeypatch.setenv("RCLI_MAX_ROWS", "30")
    with pytest.raises(InputError, match=f"will take about .* terms.*{key}.*RCLI_MAX_ROWS"):
        rcli.robustify(demands, sidecar).report()

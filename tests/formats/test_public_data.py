"""Netlib, SDPLIB, CBLIB and others, where they are at hand."""

import highspy
import numpy as np
import pytest
import scipy.sparse as sp
from support import DATA, contents, item, needs_data, refusal, sidecar

import rcli

pytestmark = needs_data
FILES = sorted(path for path in DATA.glob("*/*") if path.suffix != ".csv")


@pytest.mark.slow
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_read_write_read_changes_nothing(tmp_path, path):
    if path.name == "example_rank1_primal.cbf":
        assert "rank one" in refusal(rcli.read, path)
        return
    problem = rcli.read(path)
    rcli.write(problem, tmp_path / "copy")
    assert contents(rcli.read(tmp_path / "copy")) == contents(problem)


@pytest.mark.slow
@pytest.mark.parametrize("path", [path for path in FILES if path.parent.name == "netlib"], ids=lambda path: path.name)
def test_netlib_reads_as_highs_reads_it(path):
    highs = highspy.Highs()
    problem = rcli.read(path)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.readModel(str(path))
    lp = highs.getLp()
    binding = problem.constraints.kind != 0
    A = sp.csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), shape=(lp.num_row_, lp.num_col_))
    assert (problem.A[binding] != A).nnz == 0
    ours = [
        problem.c,
        [problem.c0],
        problem.variables.lower,
        problem.variables.upper,
        *((side - problem.b)[binding] for side in problem.row_limits()),
    ]
    theirs = [lp.col_cost_, [lp.offset_], lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_]
    assert np.array_equal(np.concatenate(ours), np.concatenate(theirs))


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [path for path in FILES if path.parent.name in ("mps", "cbf", "sdpa") and "rank1" not in path.name],
    ids=lambda path: path.name,
)
def test_init_runs_as_it_is(put, tmp_path, path):
    counterpart = rcli.robustify(path, put("s.yaml", rcli.init(path)))
    counterpart.write(tmp_path / "out")
    assert rcli.read(tmp_path / "out").n >= rcli.read(path).n
    assert counterpart.report()["constraints"]


def test_control1_with_clarabel_alone():
    report = rcli.solve(DATA / "sdplib/control1.dat-s.gz", solver="clarabel")
    assert report["objective"] == pytest.approx(17.78463, rel=1e-5)


def test_the_check_turns_down_clarabels_wrong_optimum_of_control1(monkeypatch):
    from rcli.solvers.backends.clarabel import Clarabel

    monkeypatch.setattr(Clarabel, "attempts", ({"chordal_decomposition_enable": True},))
    report = rcli.solve(DATA / "sdplib/control1.dat-s.gz", solver="clarabel")
    assert report["status"] != "optimal" or report["objective"] == pytest.approx(17.78463, rel=1e-5)


def test_pilot4_is_fragile_and_cheap_to_protect():
    path = DATA / "netlib/pilot4.mps.gz"
    spec = sidecar(item(relative=0.001, parts="coefficients", skip_round=True), norm="linf")
    nominal = rcli.verify(path, spec, nominal=True, samples=1000)
    assert nominal["safe"] is False
    assert nominal["constraints"][0]["relative_violation"] > 2
    assert rcli.verify(path, spec, samples=1000)["safe"]
    assert 0 < rcli.solve(path, spec)["price_of_robustness"] < 0.01


@pytest.mark.slow
def test_truss2_costs_half_by_the_paper_and_little_when_scaled():
    path = DATA / "sdplib/truss2.dat-s.gz"
    spec = sidecar(item(relative=0.001), epsilon=0.001)
    assert rcli.solve(path, spec, bound="paper")["price_of_robustness"] > 0.5
    assert rcli.solve(path, spec, method="scaled")["price_of_robustness"] < 0.02

import csv
import subprocess
import sys

import highspy
import numpy as np
import pyscipopt
import pytest
from reference import CENTERS, NORMS, Instance, is_inside
from scipy.stats import binomtest, norm
from support import BLEND, PORTFOLIO, TRUSS, item, mps, needs_csdp, refusal, sidecar

import rcli


def test_a_binding_row_fails_at_the_rate_epsilon(put, cli):
    path, spec = put("p.mps", mps()), put("s.yaml", sidecar(item(relative=0.05), epsilon=0.01))
    report = cli("verify", path, spec, "--samples", 400_000, "--json")
    (row,) = report["constraints"]
    assert row["interval"][0] < 0.01 < row["interval"][1]
    assert row["interval"] == pytest.approx(
        tuple(binomtest(round(row["violation_rate"] * 400_000), 400_000).proportion_ci())
    )
    assert (row["worst_case_margin"], row["bound_at_solution"]) == (
        pytest.approx(0, abs=1e-6),
        pytest.approx(0.01, rel=1e-4),
    )
    assert (
        report
        == cli("verify", path, spec, "--samples", 400_000, "--json")
        != cli("verify", path, spec, "--seed", 1, "--json")
    )


def test_the_nominal_optimum_is_fragile_and_the_worst_comes_first(cli):
    rows = cli("verify", *BLEND, "--nominal", "--json", code=5)["constraints"]
    assert (rows[0]["name"], rows[-1]["name"], rows[-1]["safe"]) == ("MAX_TOXIN", "MAX_FIBRE", True)
    assert rows[1]["violation_rate"] == pytest.approx(0.5, abs=0.01)


def test_the_worst_data_of_a_row_is_exact_and_in_the_files_signs(put):
    report = rcli.verify(
        put("p.mps", mps(rest="BOUNDS\n FR b y")),
        sidecar(item(relative=0.1), norm="budget", gamma=2.5),
        solution={"x": 9, "y": -3},
    )
    (row,) = report["constraints"]
    changes = {change.get("variable"): change["delta"] for change in row["worst_case"]}
    assert changes == pytest.approx({"x": 0.2, "y": -0.15, None: -1.2})
    assert (row["nominal_margin"], row["worst_case_margin"]) == pytest.approx((3, 3 - 1.8 - 1.2 - 0.45))
    assert row["violation_rate"] == pytest.approx(1 / 8, abs=0.005)  # only if all three signs are bad


@pytest.mark.slow
@pytest.mark.parametrize("name", ["l2", "budget"])
@pytest.mark.parametrize("kind", CENTERS)
def test_cones_against_direct_evaluation(put, kind, name):
    instance = Instance.random(kind, 8)
    path, directions = put("p.cbf", instance.text()), instance.general(8) + instance.per_entry(0.02)
    spec = sidecar(item(instance.name, directions=instance.spelled(directions)), **NORMS[name])
    solution = rcli.solve(path, spec, omega=0.2)["solution"]
    (row,) = rcli.verify(path, spec, solution=solution, samples=20_000)["constraints"]
    x, random = np.append(list(solution.values()), 1), np.random.default_rng(3)
    z = random.standard_normal((3000, len(directions)))
    points = instance.data @ x + (z if name == "l2" else np.sign(z)) @ (np.array(directions) @ x)
    assert row["violation_rate"] == pytest.approx(np.mean([not is_inside(kind, point) for point in points]), abs=0.035)
    assert row["guaranteed_margin"] <= row["worst_case_margin"] < 0

    worst = instance.data.copy()
    for change in row["worst_case"]:
        member = next(k for k in range(len(worst)) if instance.at(k).get("at") == change.get("at"))
        worst[member, int(change.get("variable", "x4")[1:])] += change["delta"]
    center = np.array(CENTERS[kind])
    assert is_inside(kind, worst @ x - (row["worst_case_margin"] - 1e-7) * center)
    assert not is_inside(kind, worst @ x - (row["worst_case_margin"] + 1e-7) * center)


@pytest.mark.parametrize(("shared", "joint"), [(True, 0.1), (False, 0.19)])
def test_a_shared_source_is_the_same_error_in_each_constraint(put, shared, joint):
    path = put("p.mps", mps(" L a\n L b", " x cost -1 a 1\n x b 1", " rhs a 10 b 10"))
    items = [item(names, directions=[[{"delta": 1}]]) for names in (["*"] if shared else ["a", "b"])]
    assert rcli.verify(path, sidecar(*items, epsilon=0.1))["joint_violation_rate"] == pytest.approx(joint, abs=0.004)


def test_a_solution_must_meet_the_certain_constraints_too(put, cli):
    arguments = put("p.mps", mps(rest="BOUNDS\n UI b x 3")), put("s.yaml", sidecar(item(relative=0.01), epsilon=0.01))
    cli("verify", *arguments, "--solution", put("x.json", '{"x": 1, "y": 0}'))
    assert (
        "integrality of 'x'"
        in cli("verify", *arguments, "--solution", put("x.json", '{"x": 0.5, "y": 0}'), code=5).stdout
    )
    assert (
        "a bound of 'y'" in cli("verify", *arguments, "--solution", put("x.json", '{"x": 1, "y": -1}'), code=5).stdout
    )


def test_a_rate_above_the_bound_is_unsafe_even_if_the_set_holds(monkeypatch):
    monkeypatch.setattr(
        "rcli.counterpart.bounds.guarantee", lambda risk, rho, paper_only=False: (norm.sf(rho) / 10, "exact")
    )
    report = rcli.verify(*BLEND, omega=2)
    assert not report["safe"]
    assert all(row["worst_case_margin"] > -1e-3 for row in report["constraints"])


def test_the_guaranteed_objective_of_a_given_solution():
    solved = rcli.solve(*PORTFOLIO)
    assert rcli.verify(*PORTFOLIO, solution=solved, samples=10)["guaranteed_objective"] == pytest.approx(
        solved["objective"]
    )


@pytest.mark.slow
def test_verification_loads_nothing_of_the_counterparts_builder():
    code = "import sys, rcli.verification.assess; sys.exit('rcli.counterpart.build' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def from_highs(style):
    def write(model, path):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.readModel(str(model))
        highs.run()
        highs.writeSolution(str(path), style)

    return write


def from_scip(model, path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(model))
    scip.optimize()
    scip.writeBestSol(str(path))


def from_gurobi(model, path):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(model), env) as gurobi:
        gurobi.optimize()
        gurobi.write(str(path))


def from_csdp(model, path):
    subprocess.run(["csdp", model, path], capture_output=True, check=True)


@pytest.mark.parametrize(
    ("sample", "writer"),
    [
        (BLEND, from_highs(0)),
        (BLEND, from_highs(4)),
        (BLEND, from_scip),
        (BLEND, from_gurobi),
        pytest.param(TRUSS, from_csdp, marks=needs_csdp),
    ],
)
def test_other_solvers_solution_files(tmp_path, sample, writer):
    settings, out = {"norm": "l1", "omega": 2}, tmp_path / sample[0].name
    rcli.robustify(*sample, **settings).write(out)
    writer(out, tmp_path / "answer.sol")
    report = rcli.verify(*sample, solution=tmp_path / "answer.sol", samples=100, **settings)
    assert (report["safe"], report["warnings"]) == (True, [])
    assert report["objective"] == pytest.approx(rcli.solve(*sample, **settings)["objective"], rel=1e-6)


@pytest.mark.parametrize("name", ["x.json", "x.csv", "x.sol", "x.csv.gz"])
def test_our_solution_files_keep_names_as_text(put, tmp_path, cli, name):
    names = ["=1+1", "001", "1e5", "-x", "@y", "SEP1", "x[1,2]", "'q", "#z", "größe", "solution"]
    path = put("p.mps", mps(columns="\n".join(f" {name} cost -1 cap 1" for name in names)))
    spec = put("s.yaml", sidecar(item(relative=0.01), omega=1))
    objective = cli("solve", path, spec, "--solution", tmp_path / name, "--json")["objective"]
    assert cli("verify", path, spec, "--solution", tmp_path / name, "--json")["objective"] == objective
    if name == "x.csv":
        cells = [row[0] for row in csv.reader((tmp_path / name).read_text("utf-8-sig").splitlines())][1:]
        assert cells == ["'=1+1", "'001", "'1e5", "'-x", "'@y", "'SEP1", "x[1,2]", "''q", "'#z", "größe", "solution"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x 1\n", "no value for 'y'"),
        ("x 1\ny 2\nx 3\n", "twice"),
        ("x 1\ny nan\n", ":2: "),
        ('{"solution": null}', "no solution"),
        ("{", "JSON"),
    ],
)
def test_a_bad_solution_file(put, text, cause):
    assert cause in refusal(
        rcli.verify, put("p.mps", mps()), sidecar(item(relative=0.1), omega=1), solution=put("x.sol", text)
    )


@pytest.mark.slow
def test_sweep_carries_on_past_an_infeasible_point(tmp_path, cli):
    outputs = "-o", tmp_path / "s.csv", "--plot", tmp_path / "s.png"
    points = cli("sweep", "-", BLEND[1], "--omega", "1,50,2", *outputs, "--json", input=BLEND[0].read_text())["points"]
    assert [point["status"] for point in points] == ["optimal", "infeasible", "optimal"]
    assert points[2]["objective"] == pytest.approx(rcli.solve(*BLEND, omega=2)["objective"])
    assert (points[0]["violation_rate"], points[0]["bound"]) == pytest.approx((norm.sf(1), 2 * norm.sf(1)), abs=0.005)
    assert [row["objective"] for row in csv.DictReader((tmp_path / "s.csv").read_text().splitlines())] == [
        str(point["objective"] or "") for point in points
    ]
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")

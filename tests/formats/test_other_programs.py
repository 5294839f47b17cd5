"""Programs that we didn't write read our counterparts and find the same optimum."""

import re
import subprocess
import sys

import highspy
import numpy as np
import picos
import pyscipopt
import pytest
from reference import CENTERS, NORMS, Instance
from support import BLEND, DATA, PORTFOLIO, TRUSS, item, mps, needs_csdp, needs_data, optimum, sidecar

import rcli

pytestmark = pytest.mark.filterwarnings("ignore:::picos", "ignore::ResourceWarning")


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def by_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams({"limits/time": 60, "limits/gap": 5e-6, "numerics/feastol": 1e-7})
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit")
    return model.getObjVal()


def by_csdp(path):
    output = subprocess.run(["csdp", path], capture_output=True, text=True, cwd=path.parent).stdout
    return float(re.search(r"Dual objective value: (\S+)", output)[1])


def by_picos(path):
    problem = picos.import_cbf(str(path))[0]
    problem.solve(
        solver="cvxopt", rel_prim_fsb_tol=1e-7, rel_dual_fsb_tol=1e-7, abs_prim_fsb_tol=1e-7, abs_dual_fsb_tol=1e-7
    )
    return problem.value


READERS = [
    pytest.param("mps", by_scip, id="SCIP"),
    pytest.param("cbf", by_picos, id="PICOS"),
    pytest.param("dat-s", by_csdp, id="CSDP", marks=needs_csdp),
]


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "reader"), READERS)
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("kind", ["L+", "Q", "QR", "PSD"])
def test_one_optimum_in_every_format(put, tmp_path, kind, norm, suffix, reader):
    instance = Instance.random(kind, 2)
    out = tmp_path / f"out.{suffix}"
    counterpart = rcli.robustify(
        put("p.cbf", instance.text()), sidecar(item(instance.name, relative=0.03), **NORMS[norm])
    )
    if (kind, suffix) == ("PSD", "mps"):
        with pytest.raises(rcli.InputError, match="MPS can't hold the matrix inequality 'psd0'"):
            counterpart.write(out)
        return
    counterpart.write(out)
    reader = optimum if (norm, suffix) == ("lp", "cbf") else reader  # PICOS reads no power cone.
    assert reader(out) == pytest.approx(instance.robust_optimum(instance.per_entry(0.03), NORMS[norm]), abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("norm", ["l1", "linf", "budget"])
def test_highs_reads_linear_counterparts(put, tmp_path, norm):
    columns = " m 'MARKER' 'INTORG'\n x cost 1 cap 2\n m 'MARKER' 'INTEND'\n y cost 1.2 cap 3"
    mixed = put(
        "p.mps",
        mps(columns=columns, rhs=" rhs cap 12 cost 4", rest="BOUNDS\n LO b x -3\n UP b x 4", head="OBJSENSE\n MAX"),
    )
    for path in (mixed, BLEND[0]):
        spec = sidecar(item(relative=0.005, objective=True), **NORMS[norm])
        rcli.robustify(path, spec).write(tmp_path / "out.mps")
        assert by_highs(tmp_path / "out.mps") == pytest.approx(optimum(path, spec))


def test_a_converted_problem_has_the_same_robust_optimum(put, tmp_path):
    path = put("p.mps", mps(rest="BOUNDS\n FR b y\n UP b x 9").replace("cap 3", "cap 3.5"))
    spec = {"omega": 2}
    found = [optimum(path, sidecar(item("cap", relative=0.05), **spec))]
    for suffix, name in (("cbf", "row0"), ("dat-s", "block1.1")):
        rcli.convert(path, tmp_path / f"p.{suffix}")
        found.append(optimum(tmp_path / f"p.{suffix}", sidecar(item(name, relative=0.05), **spec)))
    assert found == pytest.approx([found[0]] * 3, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sample", "suffix", "reader", "options"),
    [
        (BLEND, "mps", by_scip, {}),
        (PORTFOLIO, "cbf", by_picos, {}),
        (PORTFOLIO, "mps", by_scip, {}),
        pytest.param(TRUSS, "dat-s", by_csdp, {}, marks=needs_csdp),
        pytest.param(TRUSS, "dat-s", by_csdp, {"method": "scaled"}, marks=needs_csdp),
    ],
)
def test_the_samples(tmp_path, sample, suffix, reader, options):
    rcli.robustify(*sample, **options).write(tmp_path / f"out.{suffix}")
    assert reader(tmp_path / f"out.{suffix}") == pytest.approx(optimum(*sample, **options), rel=2e-5)


@needs_csdp
def test_a_long_cone_is_cut_into_arrows(put, tmp_path):
    costs = np.linspace(1, 2, 300)
    path = put("p.mps", mps(columns="\n".join(f" x{j} cost {-cost} cap {cost}" for j, cost in enumerate(costs))))
    rcli.robustify(path, sidecar(item(relative=0.1, parts="coefficients"), omega=3)).write(tmp_path / "out.dat-s")
    assert by_csdp(tmp_path / "out.dat-s") == pytest.approx(-12 / (1 + 0.3 / 300**0.5))


@pytest.mark.parametrize("kind", ["L+", "Q", "QR"])
@pytest.mark.parametrize("norm", ["l2", "ball-box", "lp"])
def test_gurobi_and_cplex_take_our_cones_as_convex(put, tmp_path, kind, norm):
    gurobipy = pytest.importorskip("gurobipy")
    cplex = pytest.importorskip("cplex")
    instance = Instance.random(kind, 2)
    out = tmp_path / "out.mps"
    rcli.robustify(put("p.cbf", instance.text()), sidecar(item(instance.name, relative=0.03), **NORMS[norm])).write(out)
    with (
        gurobipy.Env(params={"OutputFlag": 0, "NonConvex": 0}) as env,
        gurobipy.read(str(out), env) as model,
        cplex.Cplex(str(out)) as other,
    ):
        model.optimize()
        other.solve()
        assert [model.ObjVal, other.solution.get_objective_value()] == pytest.approx([optimum(out)] * 2, abs=2e-5)


MOSEK = """
import mosek, sys
for path in sys.argv[1:]:
    with mosek.Task() as task:
        print(path, flush=True)
        task.readdata(path)
        assert task.getnumvar() + task.getnumbarvar()
"""


def assert_mosek_reads(paths):
    pytest.importorskip("mosek")
    # In a process of its own, as it aborts on some faults.
    run = subprocess.run([sys.executable, "-c", MOSEK, *paths], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-200:] + run.stderr


def test_mosek_reads_every_cone_and_csection(put, tmp_path):
    paths = [tmp_path / "blend.mps"]
    rcli.robustify(*BLEND).write(paths[0], "mps-mosek")
    for number, kind in enumerate(CENTERS):
        instance = Instance.random(kind, 0)
        spec = sidecar(item(instance.name, directions=instance.spelled(instance.general(0))), **NORMS["lp"])
        paths.append(tmp_path / f"{number}.cbf")
        rcli.robustify(put("p.cbf", instance.text()), spec).write(paths[-1])
    assert_mosek_reads(paths)


@pytest.mark.slow
@needs_data
def test_mosek_reads_the_public_instances_as_we_write_them(tmp_path):
    paths = []
    for source in sorted((DATA / "cbf").iterdir()):
        if "rank1" not in source.name:
            paths += [tmp_path / f"{source.name}.cbf", tmp_path / f"{source.name}.robust.cbf"]
            rcli.convert(source, paths[-2])
            rcli.robustify(source, sidecar(item(relative=0.01, objective=True), omega=3)).write(paths[-1])
    assert_mosek_reads(paths)

import cvxpy as cp
import numpy as np
import pytest
from reference import CENTERS, Instance, matrix, solved
from support import BLEND, TRUSS, cbf, item, optimum, sidecar

import rcli


@pytest.mark.parametrize("seed", range(3))
def test_scaled_equals_its_formula(put, tmp_path, seed):
    instance, omega = Instance.random("PSD", seed), 2.0
    x, lifted, constraints = instance.model()
    d, deltas = cp.Variable(3, nonneg=True), matrix(0.03 * instance.data)
    constraints.append(matrix(instance.data @ lifted) - cp.diag(d) >> 0)
    for k in range(3):
        constraints.append(
            omega**2 * sum(cp.quad_over_lin(cp.multiply(deltas[k, j], lifted), d[j]) for j in range(3)) <= d[k]
        )
    expected = solved(cp.Minimize(instance.c @ x), constraints)
    path, spec = put("p.cbf", instance.text()), sidecar(item("psd0", relative=0.03), omega=omega)
    for suffix in ("cbf", "dat-s"):
        rcli.robustify(path, spec, method="scaled").write(tmp_path / f"out.{suffix}")
        assert optimum(tmp_path / f"out.{suffix}") == pytest.approx(expected, abs=2e-6)
    assert expected <= optimum(path, spec)


def test_the_report_says_where_scaled_applies(put, cli):
    assert "`method: tight` gives the same guarantee" in cli("solve", *TRUSS, "--method", "paper").stdout
    assert "`method: tight`" not in cli("solve", *TRUSS, "--method", "scaled").stdout + cli("solve", *BLEND).stdout
    instance = Instance.random("PSD", 0)
    path = put("p.cbf", instance.text())

    def methods(*items, **settings):
        report = rcli.robustify(path, sidecar(*items, method="scaled", omega=1, **settings)).report()
        return [row["method"] for row in report["constraints"]]

    assert methods(item(relative=0.01)) == ["paper", "scaled"]
    assert methods(item("psd0", relative=0.01), norm="l1") == ["paper"]
    assert methods(item("psd0", directions=instance.spelled(instance.general(0)))) == ["paper"]


@pytest.mark.slow
@pytest.mark.parametrize("general", [False, True], ids=["per-entry", "general"])
@pytest.mark.parametrize("kind", [kind for kind in CENTERS if kind != "L+"])
def test_refining_gains_stays_safe_and_can_be_repeated(put, tmp_path, cli, kind, general):
    instance = Instance.random(kind, 4)
    directions = instance.general(4) if general else instance.per_entry(0.03)
    path, spec = (
        put("p.cbf", instance.text()),
        sidecar(item(instance.name, directions=instance.spelled(directions)), omega=1.5),
    )
    report = cli("robustify", path, put("s.yaml", spec), "--refine", 3, "-o", tmp_path / "out.cbf", "--json")
    objectives = report["refinement"]["objectives"]
    assert (np.diff(objectives) <= 1e-6).all()
    assert objectives[-1] < objectives[0] - 1e-4
    written = rcli.solve(tmp_path / "out.cbf")
    assert written["objective"] == pytest.approx(min(objectives), abs=1e-6)
    assert rcli.verify(path, spec, solution=written, samples=10)["safe"]
    assert not rcli.verify(path, spec, solution=written, samples=10, omega=15)["safe"]
    spec["uncertain"][0]["center"] = report["constraints"][0]["center"]
    assert optimum(path, spec) == pytest.approx(min(objectives), abs=1e-6)


def test_a_certain_head_loses_its_alpha_and_never_the_objective(put):
    instance = Instance.random("Q", 4)
    path = put("p.cbf", instance.text())
    tail = item("cone5", entries=[{"variable": f"x{j}", "at": 1 + j % 3, "delta": 0.03} for j in range(4)])
    assert rcli.solve(path, sidecar(tail, omega=3))["constraints"][0]["alpha"] == 1
    assert rcli.solve(path, sidecar(tail, omega=3), refine=3)["constraints"][0]["alpha"] == pytest.approx(2**0.5)
    spec = sidecar(tail, epsilon=0.01, bound="paper")
    report = rcli.solve(path, spec, refine=3)
    assert report["objective"] <= optimum(path, spec)
    assert report["constraints"][0]["bound"] == pytest.approx(0.01)


@pytest.mark.slow
def test_an_infeasible_start_grows_to_the_full_protection(cli):
    cli("solve", *TRUSS, "--method", "paper", "--bound", "paper", "--no-diagnose", code=3)
    report = cli("solve", *TRUSS, "--method", "paper", "--bound", "paper", "--refine", 5, "--json")
    assert (report["refinement"]["objectives"][0], report["constraints"][0]["bound"]) == (None, pytest.approx(1e-3))
    assert rcli.verify(*TRUSS, solution=report, method="paper", bound="paper", samples=100)["safe"]
    assert (
        "no optimum"
        in cli("solve", *TRUSS, "--method", "paper", "--omega", 1e4, "--refine", 2, "--json", code=3)["warnings"][0]
    )


@pytest.mark.parametrize("constant", ["0 0 0 0", "0 1 1 1"], ids=["zero slack", "singular slack"])
def test_no_margin_at_the_solution(put, constant):
    """Minimise x subject to x·I + D ⪰ 0: at x = 0 no error has any effect, so y = 0."""
    text = cbf(VAR="1 1|F 1", PSDCON="1|2", OBJACOORD="1|0 1", HCOORD="2|0 0 0 0 1|0 0 1 1 1", DCOORD=f"1|{constant}")
    spec = sidecar(item(relative=0.1, parts="coefficients"), omega=2)
    assert optimum(put("p.cbf", text), spec, refine=3) == pytest.approx(0, abs=1e-7)

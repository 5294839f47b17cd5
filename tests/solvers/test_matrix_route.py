"""QICS with the small cones of `scaled` merged into one gives what the solvers give on the counterpart as written."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import counterpart, item, sidecar

import rcli
from formats.arrays import unpacked
from rcli.solvers.engine import Engine
from rcli.solvers.merged_cones import solve as merged_cones
from rcli.solvers.merged_cones.quotients import Quotients
from rcli.solving.optimum import Optimizer

pytest.importorskip("qics")


def model(seed):
    """Two matrix blocks, a rotated and a plain cone, inequalities, an equality and a box, all with room at x = 0."""
    random = np.random.default_rng(seed)
    n = int(random.integers(3, 7))
    orders = random.integers(2, 6, 2)
    rows = np.vstack([random.normal(size=(9, n)), np.eye(n), -np.eye(n)])
    constants = np.append([0, 2, 3, 0.1, 2, 0.3, -0.2, 1, 2], np.full(2 * n, 5))
    matrices = []
    fixed = []
    for block, order in enumerate(orders):
        for i, j in zip(*unpacked(np.arange(order * (order + 1) // 2)), strict=True):
            matrices += [f"{block} {a} {i} {j} {random.normal()}" for a in range(n) if random.random() < 0.5]
            fixed.append(f"{block} {i} {j} {order if i == j else random.uniform(-0.5, 0.5)}")
    sections = {
        "PSDCON": orders,
        "OBJACOORD": [f"{a} {random.normal()}" for a in range(n)],
        "ACOORD": [f"{i} {a} {rows[i, a]}" for i, a in np.argwhere(rows)],
        "BCOORD": [f"{i} {value}" for i, value in enumerate(constants) if value],
        "HCOORD": matrices,
        "DCOORD": fixed,
    }
    parts = ["\n".join([key, str(len(lines)), *map(str, lines)]) for key, lines in sections.items()]
    cones = f"CON\n{len(rows)} 4\nL= 1\nQR 3\nQ 3\nL+ {2 + 2 * n}"
    head = ["VER\n3", f"OBJSENSE\n{'MAX' if seed % 2 else 'MIN'}", f"VAR\n{n} 1\nF {n}", parts[0], cones]
    return "\n\n".join([*head, *parts[1:]]) + "\n"


def case(put, seed, relative=0.02, method="tight"):
    return put("p.cbf", model(seed)), sidecar(item(relative=relative), method=method, epsilon=1e-3)


@pytest.fixture
def always_merge(monkeypatch):
    """Merge the cones, however few they are."""
    monkeypatch.setattr(merged_cones, "FEWEST_CONES", 0)
    monkeypatch.setattr(merged_cones, "CONES_PER_BLOCK", 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_both_routes_agree(put, always_merge, seed):
    relative = 10 ** (-1.5 - seed / 4)
    method = "scaled" if seed % 3 else "tight"
    counterpart = rcli.robustify(*case(put, seed, relative, method))
    merged = merged_cones.solve_merged(counterpart.problem, Engine())
    written = Engine().solve(counterpart.problem)
    assert merged.status == written.status == "optimal"
    assert merged.objective == pytest.approx(written.objective, rel=1e-5)


def test_solve_takes_the_route_and_reports_the_written_size(put, always_merge):
    path, spec = case(put, 1)
    merged = rcli.solve(path, spec)
    written = rcli.solve(path, spec, solver="clarabel")
    assert (merged["status"], merged["solver"], written["solver"]) == ("optimal", "qics", "clarabel")
    assert merged["size"] == written["size"] == rcli.robustify(path, spec).report()["size"]
    assert rcli.verify(path, spec, samples=1, solution=merged)["proven"]


def test_infeasibility_is_certified(put, always_merge):
    problem = rcli.robustify(*case(put, 2, relative=0.5)).problem
    merged = merged_cones.solve_merged(problem, Engine())
    assert merged.status == Engine().solve(problem).status == "infeasible"
    assert len(merged.conflict) == len(problem.constraints)


@pytest.mark.slow
@pytest.mark.parametrize("spoiled", ["point", "multipliers"])
def test_an_answer_that_fails_the_check_falls_back(put, always_merge, monkeypatch, spoiled):
    robust = counterpart(*case(put, 3))
    honest = getattr(Quotients, spoiled)
    expected = Optimizer(Engine()).solve(robust).answer
    monkeypatch.setattr(Quotients, spoiled, lambda *given: 1.01 * honest(*given))
    found = Optimizer(Engine()).solve(robust).answer
    assert (expected.solver, found.solver, found.status) == ("qics", "clarabel", "optimal")
    assert found.objective == pytest.approx(expected.objective, rel=1e-5)


def test_the_barriers_derivatives_match_differences():
    from rcli.solvers.merged_cones.quotient_cone import QuotientCone

    random = np.random.default_rng(0)
    top, bottom = np.divmod(np.sort(random.choice(20, 15, replace=False)), 4)
    cone = QuotientCone(sp.csr_array(random.random((3, 15))), top, bottom, 4)
    point = random.uniform(1, 2, (cone.dim[0], 1))
    u = random.normal(size=(cone.dim[0], 1))
    point[:3] += 25

    def at(step, method, *vectors):
        cone.set_point([point + step * u])
        assert cone.get_feas()
        return getattr(cone, method)([np.zeros_like(u)], *([vector] for vector in vectors))[0]

    def slope(*what):
        return (at(1e-5, *what) - at(-1e-5, *what)) / 2e-5

    product = at(0, "hess_prod_ip", u)
    assert (at(0, "grad_ip").T @ point).item() == pytest.approx(-cone.nu)
    assert product == pytest.approx(slope("grad_ip"), rel=1e-6)
    assert at(0, "third_dir_deriv_axpy", u) == pytest.approx(slope("hess_prod_ip", u), rel=1e-6)
    assert at(0, "invhess_prod_ip", product) == pytest.approx(u)
    assert cone.hess_congr(u.T) == pytest.approx(u.T @ product)

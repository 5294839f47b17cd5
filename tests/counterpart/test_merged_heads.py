"""`tight` on rotated cones whose heads both move, and the normal tail as its bound."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import binom, chi2, ncx2, norm
from support import cbf, item, optimum, sidecar

import rcli

SAMPLES = 400_000


def rotated(tail, units=(1, 1), defined=False):
    """Minimise x + y with (u·x, v·y, √(uv)·tail) in the cone, whose optimum is √2·‖tail‖ whatever the units u and v."""
    u, v = units
    size = len(tail) + 2
    constants = "|".join([str(len(tail)), *(f"{2 + k} {a * (u * v) ** 0.5}" for k, a in enumerate(tail))])
    shared = {"OBJACOORD": "2|0 1|1 1", "BCOORD": constants}
    if not defined:
        return cbf(VAR="2 1|F 2", CON=f"{size} 1|QR {size}", ACOORD=f"2|0 0 {u}|1 1 {v}", **shared)
    heads = f"6|0 2 1|1 3 1|{size} 2 -1|{size} 0 {u}|{size + 1} 3 -1|{size + 1} 1 {v}"
    return cbf(VAR="4 1|F 4", CON=f"{size + 2} 2|QR {size}|L= 2", ACOORD=heads, **shared)


def errors(tail, shares, units=(1, 1), **settings):
    """Member k is off by shares[k] of itself."""
    heads = [{"at": k, "variable": f"x{k}", "delta": shares[k] * units[k]} for k in range(2)]
    rest = [{"at": 2 + k, "delta": shares[2 + k] * a * np.prod(units) ** 0.5} for k, a in enumerate(tail)]
    entries = [entry | {"delta": float(entry["delta"])} for entry in heads + rest]
    return sidecar(item("cone0", entries=entries), method="tight", **settings)


def margins(report, tail, shares, z):
    """For each row of z, how far the cone holds; negative where it fails."""
    members = np.array([report["solution"]["x0"], report["solution"]["x1"], *tail]) * (1 + np.array(shares) * z)
    p, q = members[..., 0], members[..., 1]
    return p + q - np.sqrt((p - q) ** 2 + 2 * (members[..., 2:] ** 2).sum(axis=-1))


CASES = [
    ([1], [0.01, 0.01, 0.01], (1, 1)),
    ([1], [0.2, 0.2, 0.001], (1e3, 1e-2)),
    ([1], [0.02, 0.3, 0.1], (1e-3, 1e-2)),
    ([1, 2, 3], [0.1, 0.05, 0.3, 0.2, 0.02], (1e4, 3)),
    ([1], [0.3, 0.35, 0.05], (1, 50)),  # too large to merge
]


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["normal", "bounded"])
@pytest.mark.parametrize(("tail", "shares", "units"), CASES)
def test_it_holds_on_the_ball_and_meets_its_bound(put, tail, shares, units, distribution):
    path = put("p.cbf", rotated(tail, units))
    spec = errors(tail, shares, units, epsilon=0.1, distribution=distribution)
    report = rcli.solve(path, spec)
    (row,) = report["constraints"]
    z = np.random.default_rng(0).standard_normal((SAMPLES, len(shares)))

    def on_ball(u):
        return margins(report, tail, shares, row["omega"] * u / np.linalg.norm(u, axis=-1, keepdims=True))

    assert minimize(on_ball, z[on_ball(z).argmin()]).fun > -1e-7
    assert rcli.verify(path, spec, solution=report, samples=1)["proven"]
    count = (margins(report, tail, shares, z if distribution == "normal" else np.sign(z)) < 0).sum()
    assert row["bound_at_solution"] <= row["bound"] <= 0.1
    assert binom.sf(count - 1, SAMPLES, row["bound_at_solution"]) > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("omega", [0.5, 1.2, 3])
@pytest.mark.parametrize("shares", [(0.01, 0.01), (0.16, 0.17), (0.002, 0.3), (0.3, 0.3)])
def test_merging_never_costs_more_than_a_margin_on_each_head(put, shares, omega):
    """With a tail that all but stands still, 2xy times the heads' worst factor is 1."""
    apart = (1 - omega * shares[0]) * (1 - omega * shares[1])
    merges = omega >= 1.2 and omega * sum(shares) <= 1
    factor = 1 - omega * np.hypot(*shares) if merges else apart
    found = optimum(put("p.cbf", rotated([1])), errors([1], [*shares, 1e-5], omega=omega))
    assert factor >= apart
    assert found == pytest.approx((2 / factor) ** 0.5, rel=1e-4)


@pytest.mark.slow
def test_heads_that_equalities_define_are_merged_too(put):
    spec = sidecar(item("cone0", relative=0.05), method="tight", omega=3)
    expected = optimum(put("p.cbf", rotated([1])), errors([1], [0.05] * 3, omega=3))
    path = put("q.cbf", rotated([1], (40, 0.003), defined=True))
    report = rcli.solve(path, spec)
    assert report["selection"]["substituted"] == 2
    assert report["objective"] == pytest.approx(expected, rel=1e-5)
    assert rcli.verify(path, spec, solution=report, samples=1)["proven"]


@pytest.mark.slow
def test_a_head_whose_error_is_no_share_of_it_keeps_its_margin(put):
    entries = [{"at": 0, "delta": 0.1}, {"at": 1, "delta": 0.1}, {"at": 2, "delta": 1e-5}]
    spec = sidecar(item("cone0", entries=entries), method="tight", omega=2)
    assert optimum(put("p.cbf", rotated([1])), spec) == pytest.approx(2**0.5 + 0.4, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("epsilon", [1e-6, 1e-3, 0.3, 0.49])
@pytest.mark.parametrize(("count", "offset"), [(1, 0), (3, 0), (40, 0), (5, 3), (5, 300)])
def test_the_normal_tail_bounds_the_true_risk_of_a_plain_cone(put, count, offset, epsilon):
    """Minimise t with t ≥ ‖offset·e + z‖, whose square has a noncentral χ² law."""
    shape = {"VAR": "1 1|F 1", "CON": f"{count + 1} 1|Q {count + 1}", "OBJACOORD": "1|0 1", "ACOORD": "1|0 0 1"}
    path = put("p.cbf", cbf(**shape, BCOORD=f"1|1 {offset}"))
    entries = [{"at": 1 + k, "delta": 1} for k in range(count)]
    report = rcli.solve(path, sidecar(item(entries=entries), method="tight", epsilon=epsilon))
    law = ncx2(count, offset**2) if offset else chi2(count)
    risk = law.sf(report["objective"] ** 2)
    assert report["constraints"][0]["omega"] == pytest.approx(norm.isf(epsilon))
    assert risk <= report["constraints"][0]["bound_at_solution"] <= epsilon
    if offset == 300:  # The cone is then nearly flat, and the bound nearly exact.
        assert risk > 0.9 * epsilon

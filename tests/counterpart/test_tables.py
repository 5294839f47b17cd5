"""Tables 4, 5 and 6 of the paper with their misprints corrected, and the tighter bounds."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import NORMS, Instance
from scipy.stats import chi2, norm
from support import BLEND, cbf, item, mps, refusal, sidecar

import rcli
from rcli.counterpart import bounds


@pytest.mark.parametrize(("kind", "nominal"), [("L+", "SOCP"), ("Q", "SOCP"), ("PSD", "SDP")])
@pytest.mark.parametrize("name", ["l1", "linf", "budget", "l2", "ball-box"])
def test_table_4_sizes(put, kind, nominal, name):
    instance = Instance.random(kind, 0)
    report = rcli.robustify(
        put("p.cbf", instance.text()), sidecar(item(instance.name, relative=0.01), **NORMS[name])
    ).report()
    n, count = 4, np.count_nonzero(instance.data)
    table = {
        "l1": (1, 2 * n + 1, 0),  # printed under l∞
        "linf": (n + 1, 2 * n + 1, 0),  # printed under l1
        "budget": (2 * count + 2, 4 * count + 2, 0),
        "l2": (1, 0, 1),
        "ball-box": (2 * count + 1, 3 * count, 1),
    }
    assert report["size"]["table4"] == dict(zip(["variables", "linear", "soc"], table[name], strict=True))
    assert report["class"] == {"nominal": nominal, "robust": nominal}
    if name == "l2":
        assert report["size"]["added"] == {"variables": 1, "linear": 0, "soc": 1, "psd": 0, "other": 0}


@pytest.mark.parametrize(
    ("name", "lp"), [("l1", "LP"), ("linf", "LP"), ("budget", "LP"), ("l2", "SOCP"), ("ball-box", "SOCP")]
)
def test_table_4_classes(put, name, lp):
    spec = sidecar(item(relative=0.01), **NORMS[name])
    assert rcli.robustify(put("p.mps", mps()), spec).report()["class"] == {"nominal": "LP", "robust": lp}
    quadratic = put("q.mps", mps(rest="QCMATRIX cap\n x x 1\n y y 2"))
    assert rcli.robustify(quadratic, spec).report()["class"] == {"nominal": "QCQP", "robust": "SOCP"}


def test_table_5():
    w, m = 12.0, 7
    expected = {
        "lp": math.sqrt(math.e) * w * math.exp(-(w**2) / 2),
        "qcqp": math.sqrt(math.e / 2) * w * math.exp(-(w**2) / 4),
        "socp1": math.sqrt(math.e) * w * math.exp(-(w**2) / 2),
        "socp2": math.sqrt(math.e / 2) * w * math.exp(-(w**2) / 4),
        "sdp": math.sqrt(math.e / m) * w * math.exp(-(w**2) / (2 * m)),
    }
    assert {cone: rcli.omega(cone, size=m, omega=w)["paper"] for cone in expected} == pytest.approx(
        expected, rel=1e-12, abs=0
    )
    assert rcli.omega("sdp", size=100, omega=10)["paper"] is None


@pytest.mark.parametrize(
    ("epsilon", "row"),
    [
        (1e-1, [2.76, 3.91, 2.76, 3.91, 27.6, 704.5]),
        (1e-2, [3.57, 5.05, 3.57, 5.05, 35.7, 705.2]),
        (1e-3, [4.21, 5.95, 4.21, 5.95, 42.1, 705.7]),
        (1e-6, [5.67, 8.01, 5.67, 8.01, 56.7, 706.9]),  # printed as 5.68, 7.99 and 56.8
    ],
)
def test_table_6(cli, epsilon, row):
    common = "--size", 100, "--directions", 495000, "--epsilon", epsilon, "--json"
    found = [cli("omega", "--cone", cone, *common) for cone in ("lp", "qcqp", "socp1", "socp2", "sdp")]
    assert [float(f"{report['paper']:.3g}") for report in found] == row[:5]
    assert round(found[0]["chi_square"], 1) == row[5]


def test_the_best_bounds():
    found = [rcli.omega(cone, size=100, epsilon=1e-3)["best"] for cone in ("lp", "socp2", "sdp", "exp")]
    assert found == pytest.approx(
        [norm.isf(1e-3), math.sqrt(2 * math.log(2e3)), math.sqrt(2 * math.log(1e5)), 3**0.5 + norm.isf(1e-3)]
    )
    assert rcli.omega("sdp", size=100, directions=2, epsilon=1e-3)["best"] == pytest.approx(chi2.isf(1e-3, 2) ** 0.5)


@given(st.integers(2, 200), st.integers(1, 60), st.floats(0, 12))
def test_no_shortcut_misses_the_smallest_bound(order, count, rho):
    risk = bounds.Risk(math.sqrt(order), order, count)
    every = [bounds.probability(bounds.SOURCES[name], risk, rho) for name in risk.sources]
    assert bounds.guarantee(risk, rho)[0] == pytest.approx(min(value for value in every if value is not None), rel=1e-9)


def row_of(put, count, **settings):
    entries = [{"variable": f"x{j}", "delta": 0.1} for j in range(count)]
    path = put("p.cbf", cbf(VAR=f"{count} 1|F {count}", CON="1 1|L+ 1", BCOORD="1|0 1"))
    return rcli.robustify(path, sidecar(item(entries=entries), **settings)).report()["constraints"][0]


@pytest.mark.parametrize(
    ("settings", "normal", "bounded"),
    [
        ({"norm": "l2", "omega": 3}, 3, 3),
        ({"norm": "l2", "omega": 10}, 10, math.inf),
        ({"norm": "linf", "omega": 0.9}, 0.9, 0.9),
        ({"norm": "linf"}, 1, math.inf),
        ({"norm": "l1", "omega": 30}, 3, 3),
        ({"norm": "lp", "p": 1.5, "omega": 6}, 6 * 100 ** (1 / 2 - 1 / 1.5), 6 * 100 ** (1 / 2 - 1 / 1.5)),
        ({"norm": "lp", "p": 4, "omega": 3}, 3, 3),
        ({"norm": "ball-box", "omega": 3}, 1, 3),
        ({"norm": "budget", "gamma": 25}, 1, 2.5),
        ({"norm": "budget", "gamma": 25, "omega": 0.5}, 0.5, 0.5),
        ({"norm": "budget", "gamma": 100}, 1, math.inf),
    ],
)
def test_the_ball_inside_each_set(put, settings, normal, bounded):
    assert row_of(put, 100, distribution="normal", **settings)["bound"] == pytest.approx(
        norm.sf(normal), rel=1e-9, abs=0
    )
    found = row_of(put, 100, distribution="bounded", **settings)
    assert found["bound"] == pytest.approx(math.exp(-(bounded**2) / 2), rel=1e-9, abs=0)
    assert found["paper_bound"] is None


@pytest.mark.parametrize("count", [3, 100])
@pytest.mark.parametrize("name", NORMS)
def test_epsilon_picks_the_smallest_set_that_meets_it(put, name, count):
    shape = {"norm": name} | ({"p": 1.5} if name == "lp" else {})
    found, key = row_of(put, count, epsilon=1e-3, **shape), "gamma" if name == "budget" else "omega"
    assert found["bound"] <= 1e-3 < row_of(put, count, **shape, **{key: found[key] * 0.999})["bound"]


def test_a_ranged_row_has_two_ends_and_joint_divides():
    rows = {row["name"]: row for row in rcli.robustify(*BLEND).report()["constraints"]}
    assert (rows["CALCIUM"]["omega"], rows["MAX_FIBRE"]["omega"]) == pytest.approx((norm.isf(5e-4), norm.isf(1e-3)))
    report = rcli.robustify(BLEND[0], sidecar(item(relative=0.01), epsilon=0.06, joint=True)).report()
    assert [row["bound"] for row in report["constraints"]] == pytest.approx([0.01] * 6)
    assert report["joint_bound"] == pytest.approx(0.06)


def test_a_bound_that_does_not_apply_is_null_or_refused(put):
    assert row_of(put, 9, omega=0.5, bound="paper")["bound"] is None
    assert "needs normal errors" in refusal(row_of, put, 9, norm="budget", epsilon=0.01, bound="paper")
    assert "box is too small" in refusal(row_of, put, 9, norm="ball-box", epsilon=0.01, distribution="normal")

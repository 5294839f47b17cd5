"""`aim: cvar`, against CVXPY's sum of the largest costs. tests/mixed adds weights and rules."""

import cvxpy as cp
import numpy as np
import pytest
from support import optimum, sidecar

import rcli

COSTS = np.random.default_rng(1).uniform(0, 4, (10, 2))
COSTS[3] = [1, 2]  # This scenario moves nothing.


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("squares", ["none", "certain", "uncertain"])
@pytest.mark.parametrize(("tail", "risk_weight"), [(0.3, 1), (0.2, 0.4), (1, 1), (1e-12, 1)])
def test_the_blend_agrees_with_a_direct_model(put, sense, squares, tail, risk_weight):
    def text(x, y, square):
        quadratic = "" if squares == "none" else f"+ [ {2 * sense * square:+} x ^ 2 {2 * sense:+} y ^ 2 ] / 2"
        objective = f"obj: {sense * x:+} x {sense * y:+} y {quadratic}"
        return f"{'Minimize' if sense > 0 else 'Maximize'}\n {objective}\nSubject To\n one: x + y = 1\nEnd\n"

    curvature = np.where(np.arange(10) == 3, 1, np.linspace(0.5, 3, 10)) if squares == "uncertain" else np.ones(10)
    files = [str(put(f"s{k}.lp", text(*COSTS[k], curvature[k]))) for k in range(10)]
    spec = sidecar({"history": {"models": files}}, norm="scenarios", aim="cvar", tail=tail, risk_weight=risk_weight)
    model = put("m.lp", text(1, 2, 1))

    x = cp.Variable(2, nonneg=True)
    costs = COSTS @ x + (0 if squares == "none" else curvature * x[0] ** 2 + x[1] ** 2)
    worst = max(round(10 * tail), 1)
    blend = (1 - risk_weight) * cp.mean(costs) + risk_weight * cp.sum_largest(costs, worst) / worst
    expected = sense * cp.Problem(cp.Minimize(blend), [cp.sum(x) == 1]).solve("CLARABEL")

    report = rcli.solve(model, spec)
    assert report["objective"] == pytest.approx(expected, rel=1e-5)
    x.value = np.maximum([report["solution"]["x"], report["solution"]["y"]], 0)
    assert report["expected_objective"] == pytest.approx(sense * costs.value.mean(), rel=1e-5)
    assert report["guaranteed_objective"] == pytest.approx(sense * costs.value.max(), rel=1e-5)
    rcli.robustify(model, spec).write(model.with_name("robust.cbf"))
    assert optimum(model.with_name("robust.cbf")) == pytest.approx(expected, rel=1e-5)

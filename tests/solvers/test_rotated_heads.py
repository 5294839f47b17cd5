"""A rotated cone whose heads lie far apart is cured by other units, before any fallback is tried."""

import numpy as np
import pytest
from support import sidecar

import rcli
from rcli.solvers.outer.continuous import Cuts


@pytest.mark.slow
@pytest.mark.parametrize(("relative", "omega"), [(0.02, 27), (0.001, 3)])
def test_a_sum_of_squares_needs_no_cutting_planes(put, monkeypatch, relative, omega):
    random = np.random.default_rng(0)
    matrix = random.normal(size=(60, 10))
    target = matrix @ random.normal(size=10) + 0.1 * random.normal(size=60)
    lines = ["Minimize", " misfit: [ " + " + ".join(f"2 r{i} ^ 2" for i in range(60)) + " ] / 2", "Subject To"]
    for i, row in enumerate(matrix):
        terms = " ".join(f"{value:+.17g} x{j}" for j, value in enumerate(row))
        lines.append(f" fit{i}: {terms} - r{i} = {target[i]:.17g}")
    lines += ["Bounds", *(f" r{i} free" for i in range(60)), *(f" x{j} free" for j in range(10)), "End", ""]
    spec = sidecar({"objective": True, "relative": relative}, omega=omega, expand="squares", method="exact")
    fallbacks = []
    run = Cuts.run
    monkeypatch.setattr(Cuts, "run", lambda *arguments: fallbacks.append(1) or run(*arguments))

    report = rcli.solve(put("fit.lp", "\n".join(lines)), spec)
    assert report["status"] == "optimal"
    assert not fallbacks
    assert len(report["rejected_answers"]) <= 1

"""`verify` is a second opinion: a slip planted in the counterpart changes the optimum, and is caught."""

from dataclasses import replace

import numpy as np
import pytest
from reference import Instance
from support import cbf, item, mps, optimum, sidecar

import rcli
from rcli.counterpart.margins import cut_balls, directions, magnitudes
from rcli.model import numbers, units
from rcli.reductions.quadratics import QuadraticsAsCones
from rcli.resolve import slots

# Maximise the off-diagonal entry of a 2 × 2 PSDVAR with trace 4, subject to ⟨F, X⟩ ≤ 1 with F's off-diagonal entry 1.
MATRIX = cbf(
    PSDVAR="1|2",
    CON="2 2|L= 1|L- 1",
    OBJFCOORD="1|0 1 0 -1",
    FCOORD="3|0 0 0 0 1|0 0 1 1 1|1 0 1 0 1",
    BCOORD="2|0 -4|1 -1",
)
SQUARES = mps(rest="QCMATRIX cap\n x x 1\n y y 2")


def without_the_two(patch):
    honest = units.file_units
    for module in (numbers, slots):
        patch.setattr(module, "file_units", lambda *arguments: np.sign(honest(*arguments)))


def constant_of_the_wrong_sign(patch):
    honest = units.file_units
    for module in (numbers, slots):
        patch.setattr(module, "file_units", lambda *arguments: np.abs(honest(*arguments)))


def light_weights(patch):
    honest = magnitudes.Magnitudes.collated
    patch.setattr(magnitudes.Magnitudes, "collated", lambda s, order: honest(s, order).scaled(0.9))


def lifted_without_its_scale(patch):
    honest = QuadraticsAsCones._head_scale
    patch.setattr(QuadraticsAsCones, "_head_scale", lambda reduction: honest(reduction) / 100)


def short_budget(patch):
    honest = cut_balls.CutDiamond.margin
    patch.setattr(
        cut_balls.CutDiamond,
        "margin",
        lambda form, atoms, s, balls: honest(form, atoms, s, replace(balls, radius=balls.radius - 0.2)),
    )


def small_unit_norms(patch):
    patch.setattr(directions, "_unit_norms", lambda model, constraints: np.full(len(model.centers), 0.2))


TOGETHER = [[{"variable": "x", "delta": 0.2}, {"delta": -1}]]
SLIPS = {
    without_the_two: (MATRIX, sidecar(item("row1", absolute=0.1, parts="coefficients"), omega=1)),
    constant_of_the_wrong_sign: (mps(), sidecar(item(directions=TOGETHER), omega=1)),
    light_weights: (mps(), sidecar(item(relative=0.1), omega=1)),
    lifted_without_its_scale: (
        SQUARES,
        sidecar(item(entries=[{"delta": 0.2}, {"variable": "x", "at": 0, "delta": 1e-3}]), omega=1),
    ),
    short_budget: (mps(), sidecar(item(relative=0.1), norm="budget", gamma=1.5)),
    small_unit_norms: (Instance.random("PSD", 1).text(), sidecar(item("psd0", relative=0.02), omega=1)),
}


@pytest.mark.slow
@pytest.mark.parametrize("slip", SLIPS, ids=lambda slip: slip.__name__)
def test_a_planted_slip_is_caught(put, monkeypatch, slip):
    path, spec = put("model", SLIPS[slip][0]), SLIPS[slip][1]
    honest = optimum(path, spec)
    assert rcli.verify(path, spec, samples=1)["safe"]
    slip(monkeypatch)
    assert optimum(rcli.robustify(path, spec).problem) < honest - 1e-4
    assert rcli.verify(path, spec, samples=1)["safe"] is False
    report = rcli.solve(path, spec)
    assert (report["status"], report["solution"]) == ("inaccurate", None)

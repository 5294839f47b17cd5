"""Parameters and uncertain bounds: each moves the numbers as the file writes them, with their signs."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from reference import NORMS, Instance, solved
from support import cbf, item, mps, optimum, refusal, sidecar

import rcli

BOX = {"norm": "linf", "omega": 1}
BOUNDS = "BOUNDS\n UP b x 4\n LO b y -3\n UP b y 5"
PLANT = {
    "mps": mps(
        " L cap\n G need",
        " x cost -3 cap 2\n x need 1\n y cost 1 cap -1\n y need 2\n w cost -1 cap 1\n w need -1",
        " rhs cap 14 need -6",
        BOUNDS,
    ),
    "lp": "Minimize\n cost: -3 x + y - w\nSubject To\n cap: 2 x - y + w <= 14\n need: x + 2 y - w >= -6\n"
    "Bounds\n x <= 4\n -3 <= y <= 5\nEnd\n",
}
PARAMETERS = {
    "gas": {
        "value": 30,
        "places": [
            {"objective": True, "variable": "x"},
            {"objective": True, "variable": "w*"},
            {"constraint": "cap", "variable": "x", "factor": 0.02},
            {"constraint": "cap", "factor": 0.1},
            {"upper_bound": "x", "factor": -0.05},
        ],
    },
    "index": {"places": [{"constraint": "*", "variable": "y"}, {"constraint": "need"}, {"lower_bound": "y"}]},
}
PLACES = """parameter,value,constraint,objective,upper_bound,lower_bound,variable,factor
gas,30,,true,,,x,
gas,,,true,,,w,
index,,*,,,,y,
gas,,cap,,,,x,0.02
gas,30,cap,,,,,0.1
gas,,,,x,,,-0.05
index,,need,,,,,
index,,,,,y,,
"""
ITEMS = {"parameters": "gas", "relative": "15%"}, {"parameters": "index", "absolute": 0.1}


def plant_optimum(points):
    """The model written out at each of these changes of gas and index."""
    x, y, w, level = (cp.Variable() for _ in range(4))
    constraints = [x >= 0, w >= 0, y <= 5]
    for gas, index in points:
        constraints += [
            (-3 * x - w) * (1 + gas / 30) + y <= level,
            (2 + 0.02 * gas) * x - (1 + index) * y + w <= 14 + 0.1 * gas,
            x + 2 * (1 + index) * y - w >= -6 * (1 + index),
            x <= 4 - 0.05 * gas,
            y >= -3 * (1 + index),
        ]
    return solved(cp.Minimize(level), constraints)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "points"),
    [
        (BOX, list(product((4.5, -4.5), (0.1, -0.1)))),
        ({"norm": "l1", "omega": 2}, [(9, 0), (-9, 0), (0, 0.2), (0, -0.2)]),
        (BOX | {"limits": [{"each": "*", "at_least": 0}]}, list(product((4.5, 0), (0.1, 0)))),
        (BOX | {"limits": [{"each": "*", "at_most": 0}]}, list(product((-4.5, 0), (-0.1, 0)))),
    ],
)
@pytest.mark.parametrize(("suffix", "source"), [("mps", "inline"), ("lp", "inline"), ("mps", "file")])
def test_parameters_move_all_their_places_together(put, tmp_path, suffix, source, settings, points):
    put("places.csv", PLACES)
    given = PARAMETERS if source == "inline" else "places.csv"
    path, spec = put(f"p.{suffix}", PLANT[suffix]), put("s.yaml", sidecar(*ITEMS, parameters=given, **settings))
    report, expected = rcli.solve(path, spec), plant_optimum(points)
    assert report["objective"] == pytest.approx(expected, abs=1e-5)
    assert {"cap", "need", "upper:x", "lower:y"} < {c["name"] for c in report["constraints"]}
    assert rcli.verify(path, spec, solution=report, samples=1)["proven"]
    assert not rcli.verify(path, spec, nominal=True, samples=1)["safe"]
    rcli.robustify(path, spec).write(tmp_path / f"out.{suffix}")
    assert optimum(tmp_path / f"out.{suffix}") == pytest.approx(expected, abs=1e-5)


def test_a_history_of_parameters_holds_their_values(put):
    history = put("h.csv", "index,gas\n1.1,36\n0.8,31\n1.05,22\n")
    spec = sidecar({"parameters": "*", "history": str(history)}, parameters=PARAMETERS, norm="scenarios")
    expected = plant_optimum([(6, 0.1), (1, -0.2), (-8, 0.05)])
    assert optimum(put("p.mps", PLANT["mps"]), spec) == pytest.approx(expected, abs=1e-5)


# Maximise x subject to 2x ≤ 12. Each format writes the two numbers with its own signs.
ONE_ROW = {
    "p.mps": (mps(columns=" x cost -1 cap 2"), {"constraint": "cap"}, "x", lambda a, b: (12 + b) / (2 + a)),
    "g.mps": (
        mps(" G cap", " x cost -1 cap -2", " rhs cap -12"),
        {"constraint": "cap"},
        "x",
        lambda a, b: (12 - b) / (2 - a),
    ),
    "p.lp": (
        "Minimize\n - x\nSubject To\n cap: 2 x <= 12\nEnd\n",
        {"constraint": "cap"},
        "x",
        lambda a, b: (12 + b) / (2 + a),
    ),
    "p.cbf": (
        cbf(VAR="1 1|F 1", CON="1 1|L+ 1", OBJACOORD="1|0 -1", ACOORD="1|0 0 -2", BCOORD="1|0 12"),
        {"constraint": "row0"},
        "x0",
        lambda a, b: (12 + b) / (2 - a),
    ),
    "m.cbf": (
        cbf(VAR="1 1|F 1", CON="1 1|L- 1", OBJACOORD="1|0 -1", ACOORD="1|0 0 2", BCOORD="1|0 -12"),
        {"constraint": "row0"},
        "x0",
        lambda a, b: (12 - b) / (2 + a),
    ),
    "p.dat-s": (
        "1\n1\n2\n-1\n0 1 1 1 -12\n0 1 2 2 -99\n1 1 1 1 -2\n",
        {"constraint": "block1", "at": [1, 1]},
        "x1",
        lambda a, b: (12 - b) / (2 - a),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ONE_ROW)
def test_a_factor_has_the_sign_of_the_number_in_the_file(put, name):
    text, place, variable, largest = ONE_ROW[name]
    path, given = (
        put(name, text),
        {"p": {"places": [place | {"variable": variable, "factor": 0.5}, place | {"factor": 1}]}},
    )
    both_ways = sidecar({"parameters": "p", "absolute": 1}, parameters=given, **BOX)
    assert optimum(path, both_ways) == pytest.approx(-min(largest(0.5, 1), largest(-0.5, -1)), abs=1e-5)
    for change in (1, -1):
        spec = sidecar(
            {"parameters": "p", "history": {"data": [[1 + change]], "labels": ["p"]}},
            parameters=given,
            norm="scenarios",
        )
        assert optimum(path, spec) == pytest.approx(-largest(0.5 * change, change), abs=1e-5)


@pytest.mark.parametrize("name", ONE_ROW)
def test_a_row_that_is_all_proportional_to_a_parameter_costs_nothing(put, name):
    text, place, variable, _ = ONE_ROW[name]
    given = {"p": {"value": -4, "places": [place | {"variable": variable}, place]}}
    spec = sidecar({"parameters": "p", "relative": 0.5}, parameters=given, **BOX)
    assert optimum(put(name, text), spec) == pytest.approx(-6, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "name"), list(zip(["Q", "QR", "PSD", "EXP", "@0:POW", "L+"], NORMS, strict=True)))
def test_parameters_in_a_cone_are_its_directions(put, kind, name):
    instance = Instance.random(kind, 3)
    directions, lines, inline = instance.general(3), ["parameter,constraint,variable,row,col,factor"], {}
    for k, cells in enumerate(instance.spelled(directions)):
        places = [{"constraint": instance.name, "factor": cell.pop("delta") / 2, **cell} for cell in cells]
        inline[f"p{k}"] = {"places": places}
        for place in places:
            row, col = [*np.ravel(place.get("at", [])).tolist(), "", ""][:2]
            lines.append(f"p{k},{instance.name},{place.get('variable', '')},{row},{col},{place['factor']}")
    path, expected = put("p.cbf", instance.text()), instance.robust_optimum(directions, NORMS[name])
    for given in (inline, str(put("places.csv", "\n".join(lines)))):
        spec = sidecar({"parameters": "p*", "absolute": 2}, parameters=given, **NORMS[name])
        assert optimum(path, spec) == pytest.approx(expected, abs=1e-5)


def test_one_parameter_may_have_a_file_of_places(put):
    places = put("places.csv", "constraint,variable,factor\ncap,*,\ncap,,-6\n")
    spec = sidecar({"parameters": "p", "absolute": 0.5}, parameters={"p": {"places": str(places)}}, **BOX)
    assert optimum(put("p.mps", mps()), spec) == pytest.approx(-(12 - 3) / (2 * 1.5))


BOXED = {
    "mps": mps(columns=" x cost -1 cap 2\n y cost 1 cap 3", rhs=" rhs cap 99", rest=BOUNDS),
    "lp": "Minimize\n - x + y\nSubject To\n cap: 2 x + 3 y <= 99\nBounds\n x <= 4\n -3 <= y <= 5\nEnd\n",
}
BOTH_BOUNDS = {"upper_bounds": "x", "lower_bounds": "y", "relative": "25%"}


@pytest.mark.slow
@pytest.mark.parametrize("suffix", BOXED)
@pytest.mark.parametrize(
    ("limits", "x", "y"),
    [([], 3, -2.25), ([{"each": "*", "at_most": 0}], 3, -3), ([{"each": "*", "at_least": -0.5}], 3.5, -2.25)],
)
def test_uncertain_bounds_move_inward(put, tmp_path, suffix, limits, x, y):
    path, spec = (
        put(f"p.{suffix}", BOXED[suffix]),
        sidecar(BOTH_BOUNDS, **BOX, **({"limits": limits} if limits else {})),
    )
    assert rcli.solve(path, spec)["solution"] == pytest.approx({"x": x, "y": y}, abs=1e-6)
    verdict = rcli.verify(path, spec, nominal=True, samples=1)
    margins = {c["name"]: c["worst_case_margin"] for c in verdict["constraints"]}
    assert not verdict["safe"] and margins == pytest.approx({"upper:x": x - 4, "lower:y": -3 - y}, abs=1e-6)
    for written in ("mps", "lp", "cbf", "dat-s"):
        rcli.robustify(path, spec).write(tmp_path / f"out.{written}")
        assert optimum(tmp_path / f"out.{written}") == pytest.approx(y - x, abs=1e-5)


def test_a_bound_is_sized_like_a_linear_row(put):
    report = rcli.solve(put("p.mps", BOXED["mps"]), sidecar({"upper_bounds": "*", "absolute": 0.5}, epsilon=0.025))
    assert report["solution"]["x"] == pytest.approx(4 - 0.5 * 1.959964, abs=1e-5)
    assert {c["name"]: c["bound"] for c in report["constraints"]} == pytest.approx({"upper:x": 0.025, "upper:y": 0.025})


def test_scenarios_of_bounds_replace_the_models_own(put):
    history = {"data": [[6, -4], [5, -7]], "labels": ["x", "lower:y"]}
    spec = sidecar({"upper_bounds": "x", "lower_bounds": "y", "history": history}, norm="scenarios")
    path = put("p.mps", BOXED["mps"])
    report = rcli.solve(path, spec)
    assert report["solution"] == pytest.approx({"x": 5, "y": -4}, abs=1e-6)
    assert rcli.verify(path, spec, solution=report)["proven"]


def test_the_signs_of_cbf_variables_are_bounds(put):
    path = put("p.cbf", cbf(VAR="2 2|L+ 1|L- 1", OBJACOORD="2|0 1|1 -1"))
    history = {"data": [[0.5, -0.25], [-2, 3]], "labels": ["lower:x0", "upper:x1"]}
    spec = sidecar({"lower_bounds": "x0", "upper_bounds": "x1", "history": history}, norm="scenarios")
    assert rcli.solve(path, spec)["solution"] == pytest.approx({"x0": 0.5, "x1": -0.25}, abs=1e-6)


def test_an_integer_stays_whole_under_an_uncertain_bound(put):
    path = put("p.lp", BOXED["lp"].replace("End", "General\n x\nEnd"))
    assert rcli.solve(path, sidecar({"upper_bounds": "x", "absolute": 0.3}, **BOX))["solution"]["x"] == 3


def one(*places, **keys):
    return sidecar({"parameters": "p", "absolute": 1}, parameters={"p": {"places": list(places), **keys}}, **BOX)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (one(), "has no places"),
        (one({"variable": "x"}), "A place has one of"),
        (one({"constraint": "cap", "objective": True}), "A place has one of"),
        (one({"upper_bound": "x", "variable": "y"}), "takes no variable"),
        (one({"constraint": "cop"}), "'cop'"),
        (one({"constraint": "cap", "variable": "z"}), "'z'"),
        (one({"constraint": "cap"}, value=0), "`value` of 0"),
        (one({"lower_bound": "x"}), "only zeros"),
        (one({"upper_bound": "w"}), "no upper bound"),
        (one({"constraint": "cap"}, {"constraint": "*", "factor": 2}), "another of its places"),
        (one({"constraint": "cap"}) | {"uncertain": [{"parameters": "q", "absolute": 1}]}, "'q'"),
        (sidecar({"parameters": "p", "absolute": 1}, **BOX), "No parameter is defined"),
        (sidecar({"upper_bounds": "w", "relative": 0.1}, **BOX), "'w' has no upper bound"),
        (sidecar({"lower_bounds": "z*", "relative": 0.1}, **BOX), "'z*'"),
    ],
)
def test_a_faulty_parameter_or_bound_is_refused(put, spec, message):
    assert message in refusal(rcli.robustify, put("p.mps", PLANT["mps"]), spec)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("parameter,constraint,factr\np,cap,1\n", 1, "'factor'"),
        ("parameter,constraint\np,cap\n,need\n", 3, "parameter's name"),
        ("parameter,value,constraint\np,2,cap\np,3,need\n", 3, "another `value`"),
        ("parameter,constraint,upper_bound\np,cap,x\n", 2, "A place has one of"),
        ("parameter,constraint,row\np,cap,0.5\n", 2, "whole number"),
        ("parameter,constraint\np,cap\np,nede\n", 3, "'nede'"),
    ],
)
def test_a_faulty_file_of_places_is_refused_at_its_line(put, text, line, message):
    spec = sidecar({"parameters": "p", "absolute": 1}, parameters=str(put("places.csv", text)), **BOX)
    said = refusal(rcli.robustify, put("p.mps", PLANT["mps"]), spec)
    assert message in said and f"places.csv:{line}" in said


def test_bounds_that_cannot_be_uncertain_are_refused(put):
    semi = put("p.mps", mps(rest="BOUNDS\n SC b x 4"))
    assert "semi-continuous" in refusal(rcli.robustify, semi, sidecar({"upper_bounds": "x", "absolute": 1}, **BOX))
    sdpa = put("p.dat-s", ONE_ROW["p.dat-s"][0])
    assert "`constraints`" in refusal(rcli.robustify, sdpa, sidecar({"upper_bounds": "x1", "absolute": 1}, **BOX))


def test_a_parameter_that_no_item_selects_is_certain(put):
    path = put("p.mps", PLANT["mps"])
    report = rcli.solve(path, sidecar(item("cap", relative=0.1), parameters=PARAMETERS, **BOX))
    assert report["objective"] == pytest.approx(optimum(path, sidecar(item("cap", relative=0.1), **BOX)))
    assert any("No item selects the parameter 'gas'" in warning for warning in report["warnings"])

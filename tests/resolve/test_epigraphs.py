"""The head of an epigraph is not data: a broad item gets a warning, and `init` leaves it certain."""

import re

import pytest
import yaml
from support import SAMPLES, cbf, item, sidecar

import rcli


def lp(objective, *rows, free="", sense="Minimize"):
    bounds = "".join(f" {name} free\n" for name in free.split())
    rows = "".join(f" r{k}: {row}\n" for k, row in enumerate(rows))
    return "m.lp", f"{sense}\n obj: {objective}\nSubject To\n{rows}Bounds\n{bounds}End\n"


def cone(kind, coefficients, constants):
    """Minimise x0 + 0.7 x1 over one cone of three members."""
    a, b = (f"{len(entries)}|{'|'.join(entries)}" for entries in (coefficients, constants))
    return "m.cbf", cbf(VAR="2 1|F 2", CON=f"3 1|{kind} 3", OBJACOORD="2|0 1|1 0.7", ACOORD=a, BCOORD=b)


# Each has the model and its head.
EPIGRAPHS = {
    "a norm": (lp("t + 0.7 x", "[ 2.3 x ^2 + 1.7 y ^2 - t ^2 ] <= 0"), "t"),
    "a norm with a cap": (lp("- 0.7 x", "[ 2.3 x ^2 + 1.7 y ^2 - t ^2 ] <= 0", "t <= 4"), "t"),
    "a square": (lp("t - 0.7 x", "- t + [ 2 x ^2 + 3 y ^2 ] <= 0"), "t"),
    "a ratio": (lp("t + 0.7 y", "[ 2.3 x ^2 - t * y ] <= 0"), "t"),
    "a free maximum": (lp("t + 0.7 x", "t - 2 x - y >= 3", "t + 4 x + y >= 5", free="t"), "t"),
    "a makespan": (lp("t", "2 x + 3 y - t <= 0", "4 x + y - t <= 0", "x + y = 5"), "t"),
    "a minimum": (lp("t", "t - 2 x - 3 y <= 0", "x + y = 5", sense="Maximize"), "t"),
    "a deviation": (lp("t + 0.7 x", "t - 2 x >= -3", "t + 2 x >= 3"), "t"),
    "a CVaR": (lp("a + 5 t - 0.7 x", "t + a + 2 x - 3 y >= 0", "x + y = 1", free="a"), "t"),
    "a cone": (cone("Q", ["0 0 1", "1 1 2", "2 1 1"], ["1 3"]), "x0"),
    "a rotated cone": (cone("QR", ["0 0 1", "2 1 2"], ["1 0.5", "2 3"]), "x0"),
    "a square as a cone": (cone("Q", ["0 0 1", "1 0 -1", "2 1 2"], ["0 1", "1 1", "2 3"]), "x0"),
    "an exponential": (cone("EXP", ["0 0 1", "2 1 2"], ["1 1", "2 3"]), "x0"),
    "an eigenvalue": (("m.dat-s", "2\n1\n2\n1 0.7\n0 1 1 2 3\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 2\n2 1 2 2 -4\n"), "x1"),
}


def moved(path, spec):
    """The variable and the value of each number that moves, and the warnings."""
    report = rcli.inspect(path, spec, show=["*", "objective"])
    parts = [part for record in report["shown"] for part in (record, *record["members"])]
    numbers = [number for part in parts for number in part["terms"] if number["delta"]]
    return {("*".join(number["variables"]), number["value"]) for number in numbers}, report["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize(("model", "head"), EPIGRAPHS.values(), ids=EPIGRAPHS)
def test_a_broad_item_is_warned_of_until_the_cures_are_taken(put, model, head):
    path = put(*model)
    spec = sidecar(item("r0" if "t <= 4" in model[1] else "*", relative=0.01), omega=1)
    numbers, warnings = moved(path, spec)
    assert head in dict(numbers)
    assert "head of an epigraph" in warnings[0]
    for _ in range(4):
        if warnings:
            spec["uncertain"].append(yaml.safe_load(re.search("the item `(.*)`", warnings[0])[1]))
            numbers, warnings = moved(path, spec)
    assert warnings == []
    assert numbers
    assert head not in dict(numbers)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "head"), EPIGRAPHS.values(), ids=EPIGRAPHS)
def test_init_leaves_the_head_certain(put, model, head):
    path = put(*model)
    numbers, warnings = moved(path, yaml.safe_load(rcli.init(path)))
    assert not [warning for warning in warnings if "epigraph" in warning]
    assert not [value for name, value in numbers if name == head and abs(value) <= 1]
    assert [value for _, value in numbers if abs(value) > 1]


def test_init_spares_a_head_among_many_names(put):
    names = [f"{letter}{digit}" for letter in "abcdfghijklmnopqrsuvwxyz" for digit in (1, 2)] + ["t1", "t2"]
    path = put(*lp("t", " + ".join(f"{k % 3 + 1} {name}" for k, name in enumerate(names)) + " - t <= 0"))
    numbers, warnings = moved(path, yaml.safe_load(rcli.init(path)))
    assert (set(dict(numbers)), warnings) == (set(names), [])


@pytest.mark.parametrize(
    "model",
    [
        lp("a + 2 b", "a + b >= 60"),
        lp("a + 2 b", "a + 3 b >= 6", "a + 0.5 b >= 2"),
        lp("x", "x >= 1", free="x"),
        lp("5 a + 4 b", "6 a + 4 b <= 24", "a + 2 b <= 6", sense="Maximize"),
        lp("t + 0.7 x", "[ 2.3 x ^2 - 1.9 t ^2 ] <= 0"),
        lp("t", "t - 2 x >= 3", "t + 4 x <= 50", free="t"),
    ],
)
def test_other_ones_get_no_warning(put, model):
    assert moved(put(*model), sidecar(item(relative=0.01), omega=1))[1] == []


def test_a_head_that_is_named_moves_without_a_warning(put):
    path = put(*EPIGRAPHS["a makespan"][0])
    numbers, warnings = moved(path, sidecar(item(relative=0.01, variables=["t", "x"]), omega=1))
    assert (set(dict(numbers)), warnings) == ({"t", "x"}, [])
    assert rcli.inspect(SAMPLES / "truss.dat-s", SAMPLES / "truss.yaml")["warnings"] == []

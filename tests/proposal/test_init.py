"""`init` proposes the data, and leaves the structure alone."""

import re
from fnmatch import fnmatchcase

import numpy as np
import pytest
import yaml
from support import mps

import rcli
from rcli.proposal.families import stems
from rcli.proposal.patterns import Patterns


def model(put, rows, costs="x 3.7 y 2.9", rest=""):
    """Rows are 'sense name constant variable coefficient ...'. Variables named b* are binary."""
    columns = {"x": [], "y": []}
    rows = [row.split() for row in rows]
    for name, words in [("cost", costs.split()), *((row[1], row[3:]) for row in rows)]:
        for variable, value in zip(words[::2], words[1::2], strict=True):
            columns.setdefault(variable, []).append(f" {variable} {name} {value}")
    bounds = [f" BV bnd {name}" for name in columns if name.startswith("b")]
    text = mps(
        rows="\n".join(f" {row[0]} {row[1]}" for row in rows),
        columns="\n".join(line for lines in columns.values() for line in lines),
        rhs="\n".join(f" rhs {row[1]} {row[2]}" for row in rows),
        rest="\n".join(filter(None, [rest, "BOUNDS", *bounds])),
    )
    return put("m.mps", text)


def moved(path, text=None):
    """The number of directions in each constraint that a sidecar protects. By default it is that of `init`."""
    report = rcli.robustify(path, yaml.safe_load(text or rcli.init(path))).report()
    return {row["name"]: row["directions"] for row in report["constraints"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "directions"),
    [
        ("G r 1 x 1 y 1", None),
        ("L r 40 x 1 y -1", None),
        ("L r 0 x 1 y 1 b -500", None),
        ("L r 995 x 1 y -1 b 1000", None),
        ("E r 4.1 x 1.3 y 2.7", None),
        ("L r 200 b1 100 b2 100 b3 100", None),
        ("L r 0 b1 100 b2 100 b3 -200", None),
        ("L r 250 b1 100 b2 100 b3 100", 4),
        ("L r 2700 b1 525 b2 12", 3),
        ("L r 6 b1 5 b2 1 b3 1", 2),
        ("L r 40.37 x 1 y 1", 1),
        ("L r 0 x 0.37 y -1", 1),
    ],
)
def test_data_moves_and_structure_stays(put, row, directions):
    path = model(put, [row])
    assert moved(path).get("r") == directions
    assert ("Left out, 1 constraint (r)" in rcli.init(path)) == (directions is None)


def test_equalities_in_disguise_stay(put):
    rows = ["L up 6 x 2 y 3", "G down 12 x 4 y 6", "L band 7 x 2 y 5", "G full 9 b1 4 b2 5", "L free 9 x 2 y 7"]
    assert set(moved(model(put, rows, rest="RANGES\n rng band 0.0001"))) == {"free", "objective"}


def test_a_cover_is_priced_by_its_costs(put):
    path = model(put, ["G one 1 b1 1 b2 1"], costs="b1 12 b2 15")
    assert rcli.solve(path, yaml.safe_load(rcli.init(path)))["price_of_robustness"] == pytest.approx(1e-4)


def test_a_model_without_data_still_runs(put):
    path = model(put, ["G one 1 x 1 y 1"], costs="x 1 y 1")
    assert "Doubtful" in rcli.init(path)
    assert moved(path) == {"objective": 2}


@pytest.mark.parametrize("form", ["{}_{}", "{}[{},a]", "{}({})", "c_u_{}({})_"])
def test_each_family_is_an_item_that_can_be_switched_on(put, form):
    names = {family: [form.format(family, k) for k in range(12)] for family in ("cap", "cap_max", "pick")}
    rows = [f"L {name} 50 x 2 y 3" for name in names["cap"] + names["cap_max"]]
    path = model(put, rows + [f"G {name} 1 x 1 y 1" for name in names["pick"]])
    text = re.sub(r"(?m)^  # (- |  )", r"  \1", rcli.init(path))
    items = [item for item in yaml.safe_load(text)["uncertain"] if "constraints" in item and "relative" in item]
    moved_by_item = [list(moved(path, yaml.safe_dump({"epsilon": 0.1, "uncertain": [item]}))) for item in items]
    assert moved_by_item == list(names.values())
    assert set(names["pick"]) <= set(moved(path, text)) - set(moved(path))


def test_stems():
    names = np.array([b"cap_3", b"cap[3,a]", b"cap(3)", b"cap_north", b"c_u_cap(3)_", b"c36", b"R0012", b"budget"])
    assert stems(names).tolist() == [b"cap"] * 4 + [b"c_u_cap", b"", b"", b"budget"]


@pytest.mark.parametrize("seed", range(30))
def test_patterns_select_exactly(seed):
    rng = np.random.default_rng(seed)
    names = sorted({"".join(rng.choice(list("c12é*?["), rng.integers(1, 5))) for _ in range(80)})
    wanted = rng.random(len(names)) < rng.choice([0.1, 0.5, 0.95])
    selected = set()
    for pattern in Patterns(np.array([name.encode() for name in names])).exactly(wanted, len(names)):
        matches = [name for name in names if fnmatchcase(name, pattern.replace("[", "[[]"))]
        selected.update([pattern] if pattern in names else matches)
    assert selected == {name for name, chosen in zip(names, wanted, strict=True) if chosen}


@pytest.mark.parametrize("is_data", [lambda k: 137 <= k < 1612, lambda k: k % 2], ids=["a run", "alternating"])
def test_a_large_nameless_model_gets_a_short_sidecar(put, is_data):
    path = model(put, [f"L c{k} 9 x 2.3457 y 3.1234" if is_data(k) else f"L c{k} 9 x 1 y 1" for k in range(2000)])
    assert len(rcli.init(path).splitlines()) < 50
    assert set(moved(path)) == {f"c{k}" for k in range(2000) if is_data(k)} | {"objective"}

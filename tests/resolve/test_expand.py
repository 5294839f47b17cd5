"""Cones whose data sits in equalities."""

import pytest
from support import cbf, item, optimum, sidecar

import rcli

SPEC = sidecar(item("*cone*", relative=0.05), omega=2)
# Maximise x0 subject to ‖(2·x0 + 1, 3)‖ ≤ 8 − 0.5·x0.
DIRECT = cbf(VAR="1 1|F 1", CON="3 1|Q 3", OBJACOORD="1|0 -1", ACOORD="2|0 0 -0.5|1 0 2", BCOORD="3|0 8|1 1|2 3")


def tied(var="4 2|F 1|Q 3", con="3 1|L= 3", costs="1|0 -1", more="", **items):
    """The same, with x1 to x3 in the cone and the data in equalities."""
    entries = f"0 0 -1|0 1 -2|1 0 2|1 2 -1|2 3 4{more}"
    return cbf(
        VAR=var,
        **items,
        CON=con,
        OBJACOORD=costs,
        ACOORD=f"{entries.count('|') + 1}|{entries}",
        BCOORD="3|0 16|1 1|2 -12",
    )


def replaced(path):
    return [row["variable"] for row in rcli.inspect(path, SPEC)["substitutions"]]


@pytest.mark.parametrize(
    "text",
    [tied(), tied(var="4 3|F 1|L+ 1|F 2", con="6 2|L= 3|Q 3", more="|3 1 1|4 2 1|5 3 1")],
    ids=["varcone", "cone"],
)
def test_tied_data_is_protected_like_direct_data(put, cli, text):
    path = put("tied.cbf", text)
    assert optimum(path, SPEC) == pytest.approx(optimum(put("direct.cbf", DIRECT), SPEC), abs=1e-6)
    assert replaced(path) == ["x1", "x2", "x3"]
    assert "3 defined variables" in cli("solve", path, put("s.yaml", SPEC)).stdout


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (tied(INT="1|2"), ["x1", "x3"]),
        (tied(costs="2|0 -1|1 0.1"), ["x2", "x3"]),
        (tied(con="4 2|L= 3|L+ 1", more="|3 3 1"), ["x1", "x2"]),
        (tied(con="4 1|L= 4", more="|3 3 1|3 0 1"), ["x1", "x2"]),
        (tied(more="|2 2 1").replace("1 2 -1", "1 1 0"), ["x1"]),
        (tied(var="4 3|F 2|L+ 1|F 1", con="6 2|L= 3|Q 3", more="|3 1 1|4 2 1|5 3 1"), ["x1", "x3"]),
    ],
    ids=["integer", "cost", "inequality", "two equalities", "two in one equality", "bound on a tail"],
)
def test_what_keeps_a_variable_from_being_defined(put, text, expected):
    assert replaced(put("p.cbf", text)) == expected


def test_without_expand_a_varcone_has_no_data_and_says_so(put):
    report = rcli.solve(put("p.cbf", tied()), SPEC | {"expand": False})
    assert (report["price_of_robustness"], report["selection"]["certain"]) == (pytest.approx(0, abs=1e-7), 1)
    assert "no real data" in report["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize("to", ["mps", "mps-mosek"])
def test_a_cone_keeps_its_data_through_mps(put, tmp_path, to):
    rcli.convert(put("p.cbf", DIRECT), tmp_path / "p.mps", to=to)
    assert optimum(tmp_path / "p.mps", SPEC) == pytest.approx(optimum(tmp_path / "p.cbf", SPEC), abs=1e-6)

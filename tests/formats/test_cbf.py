import math

import pytest
from support import cbf, contents, item, optimum, refusal, sidecar

import rcli

# Minimise X00 + X11 subject to 2·X10 ≥ 4 over X ⪰ 0, whose optimum is 4.
MATRIX_VARIABLE = cbf(
    PSDVAR="1|2", CON="1 1|L+ 1", OBJFCOORD="2|0 0 0 1|0 1 1 1", FCOORD="1|0 0 0 1 1", BCOORD="1|0 -4"
)


def smallest_head(cone, constants, **items):
    """Minimise the first member, with the others fixed."""
    lines = "|".join(f"{k} {value}" for k, value in enumerate(constants, 1))
    size = len(constants) + 1
    return cbf(
        **items,
        VAR="1 1|F 1",
        CON=f"{size} 1|{cone} {size}",
        OBJACOORD="1|0 1",
        ACOORD="1|0 0 1",
        BCOORD=f"{size - 1}|{lines}",
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (smallest_head("Q", [3, -4]), 5),
        (smallest_head("QR", [2, 6]), 9),
        (smallest_head("EXP", [2, 1]), 2 * math.exp(0.5)),
        (smallest_head("EXP*", [1, -2]), 2 * math.exp(-1.5)),
        (smallest_head("@1:POW", [16, 3, 4], POWCONES="2 4|2|1|1|2|3|1"), 2.5 ** (4 / 3)),
        (smallest_head("@0:POW", [2, 4, 3], POWCONES="1 3|3|2|1|1"), 9 / 8**0.5),
        (smallest_head("@0:POW*", [4, 6], POW_CONES="1 2|2|3|1"), 0.75 * 3 ** (4 / 3)),
        (smallest_head("GMEANABS", [2, 4, -6], VER=4), 27),
        (smallest_head("GMEANABS*", [2, 4, 6], VER=4), 1),
        (MATRIX_VARIABLE, 4),
        (cbf(VAR="1 1|F 1", PSDCON="1|2", OBJACOORD="1|0 1", HCOORD="1|0 0 0 0 1", DCOORD="2|0 0 1 3|0 1 1 2"), 4.5),
        (
            cbf(
                VAR="3 1|Q 3", CON="1 1|L= 1", OBJACOORD="1|0 1", OBJBCOORD=2, ACOORD="2|0 1 3|0 2 4", BCOORD="1|0 -10"
            ),
            4,
        ),
        (
            cbf(
                OBJSENSE="MAX",
                VAR="2 2|L+ 1|L- 1",
                INT="1|0",
                CON="2 2|L- 1|F 1",
                OBJACOORD="2|0 1|1 1",
                ACOORD="2|0 0 2|1 0 1",
                BCOORD="1|0 -7",
            ),
            3,
        ),
    ],
)
def test_each_cone_means_what_the_format_says(put, tmp_path, text, expected):
    problem = rcli.read(put("p.cbf", text))
    assert optimum(problem) == pytest.approx(expected, rel=1e-6)
    rcli.write(problem, tmp_path / "copy.cbf")
    assert contents(rcli.read(tmp_path / "copy.cbf")) == contents(problem)
    for suffix in ("mps", "dat-s"):
        if "EXP" in text or ("PSD" in text and suffix == "mps"):
            assert "Write CBF instead" in refusal(rcli.write, problem, tmp_path / f"other.{suffix}")
        elif not problem.maximize:
            rcli.write(problem, tmp_path / f"other.{suffix}")
            left_out = 0 if suffix == "mps" else problem.c0  # SDPA has no constant.
            assert optimum(tmp_path / f"other.{suffix}") + left_out == pytest.approx(expected, rel=1e-6)


def test_the_lowest_version_is_written(put, tmp_path):
    texts = smallest_head("Q", [1]), smallest_head("EXP", [1, 1]), smallest_head("GMEANABS", [1, 1], VER=4)
    for version, text in enumerate(texts, 1):
        rcli.convert(put("p.cbf", text), tmp_path / "copy.cbf")
        assert (tmp_path / "copy.cbf").read_text().startswith(f"VER\n{version}\n")


def test_an_irrational_exponent_is_refused_where_there_is_no_power_cone(put, tmp_path):
    path = put("p.cbf", smallest_head("@0:POW", [1, 1], POWCONES=f"1 2|2|1|{math.pi}"))
    assert "Round the exponent" in refusal(rcli.convert, path, tmp_path / "p.mps")


def test_a_delta_on_a_matrix_variable_changes_the_number_in_the_file(put, tmp_path):
    """F's off-diagonal 1 − 0.2 counts twice, so 1.6·X10 ≥ 4."""
    spec = sidecar(item("row0", entries=[{"variable": "X0.1.0", "delta": 0.2}]), norm="linf")
    rcli.robustify(put("p.cbf", MATRIX_VARIABLE), spec).write(tmp_path / "out.cbf")
    report = rcli.solve(tmp_path / "out.cbf")
    assert (report["objective"], report["solution"]["X0.1.0"]) == pytest.approx((5, 2.5))
    every_coefficient = sidecar(item("row0", absolute=0.2, parts="coefficients"), norm="linf")
    assert optimum(tmp_path / "p.cbf", every_coefficient) == pytest.approx(5)


def test_a_protected_matrix_variable_keeps_its_names(put, tmp_path):
    spec = sidecar(item("X0", entries=[{"at": [0, 0], "delta": 0.5}]), omega=1)
    rcli.robustify(put("p.cbf", MATRIX_VARIABLE), spec).write(tmp_path / "out.cbf")
    assert rcli.solve(tmp_path / "out.cbf")["solution"]["X0.1.1"] == pytest.approx(2.5, abs=1e-4)


ROW = {"VAR": "2 1|F 2", "CON": "1 1|L+ 1"}


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (cbf(**ROW, ACOORD="2|0 1 1|0 1 2"), 18, "given before"),
        (cbf(**ROW, ACOORD="1|0 2 1"), 17, "from 0 to 1"),
        (cbf(**ROW, ACOORD="1|0 1.5 1"), 17, "whole number"),
        (cbf(**ROW, ACOORD="3|0 1 1"), 15, "cut short"),
        (cbf(**ROW, ACOORD="1|0 1 1|0 0 1"), 18, "more lines than its count"),
        (cbf(**ROW, CHANGE=""), 15, "sequence of instances"),
        (cbf(**ROW, PSDCON="1|2", PSDCONRANK1="1|0"), 19, "rank one"),
        (cbf(**ROW, PSDCON="1|2", DCOORD="2|0 0 1 1|0 1 0 1"), 22, "mirror"),
        (cbf(VAR="3 1|F 2"), 7, "add up to 2"),
        (cbf(VAR="4 1|EXP 4"), 9, "3 members"),
        (cbf(VAR="3 1|SVECPSD 3"), 9, "version 4 cone"),
        (cbf(VAR="3 1|@0:POW 3"), 9, "POWCONES"),
        (cbf(VAR="3 1|QQ 3"), 9, "Unknown cone"),
        (cbf(VER=9, **ROW), 2, "version"),
        (cbf(VAR="900000000000 1|F 900000000000"), 7, "RCLI_MAX_VARIABLES"),
        (cbf(**ROW, PSDCON="1|3000000"), 15, "RCLI_MAX_ROWS"),
    ],
)
def test_bad_files_are_refused_with_their_line(put, text, line, cause):
    path = put("bad.cbf", text)
    message = refusal(rcli.read, path)
    assert message.startswith(f"{path}:{line}: ")
    assert cause in message

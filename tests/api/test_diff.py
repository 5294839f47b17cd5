"""`rcli diff`."""

import numpy as np
import pytest
from support import SAMPLES, refusal

import rcli

MODEL = """Minimize
 cost: {gas} gas_1 + {gas} gas_2 + 7 coal_1 + [ {square} coal_1 ^ 2 ] / 2
Subject To
 need_1: gas_1 + coal_1 >= {need}
 need_2: gas_2 + {share} coal_1 >= 20
Bounds
 gas_1 <= {cap}
End
"""


def model(**changes):
    return MODEL.format(**{"gas": 30, "square": 2, "need": 10, "share": 0, "cap": 50} | changes)


def test_each_kind_of_number_is_a_group_with_the_files_values(put, cli):
    other = put("b.lp", model(gas=35, square=4, need=12.1, share=0.3, cap=40))
    report = cli("diff", put("a.lp", model()), other, "--json")
    assert (report["version"], report["numbers"], report["rounded"], report["match"]) == (1, 6, 0, "name")
    assert {
        group["pattern"]: (group["kind"], group["count"], *group["example"].values()) for group in report["groups"]
    } == {
        "objective:gas_*": ("cost", 2, "objective:gas_1", 30, 35),
        "objective:coal_1*coal_1": ("quadratic term", 1, "objective:coal_1*coal_1", 1, 2),
        "need_1": ("constant", 1, "need_1", 10, 12.1),
        "need_2:coal_1": ("coefficient", 1, "need_2:coal_1", 0, 0.3),
        "upper:gas_1": ("upper bound", 1, "upper:gas_1", 50, 40),
    }
    assert report["groups"][0]["relative_change"] == pytest.approx([1 / 6, 1 / 6])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("offset.lp", "Minimize\n o: x + {}\nSubject To\n c: x >= 1\nEnd\n"),
        ("offset.mps", "NAME\nROWS\n N o\n G c\nCOLUMNS\n x o 1 c 1\nRHS\n r o {}\nENDATA\n"),
        ("most.mps", "NAME\nROWS\n N o\n L c\nCOLUMNS\n x o 1 c 1\nRHS\n r c {}\nENDATA\n"),
        ("block.dat-s", "1\n1\n2\n1\n0 1 1 2 {}\n1 1 1 1 1\n1 1 2 2 1\n"),
        ("matrix.cbf", "VER\n1\nOBJSENSE\nMIN\nPSDVAR\n1\n2\nOBJFCOORD\n1\n0 1 0 {}\n"),
    ],
)
def test_examples_are_as_the_file_writes_them(put, name, text):
    (group,) = rcli.diff(put(f"a{name}", text.format(3)), put(f"b{name}", text.format(4.1)))["groups"]
    assert (group["example"]["old"], group["example"]["new"]) == (3, 4.1)


def test_the_summary(put, cli):
    lines = cli("diff", put("a.lp", model()), put("b.lp", model(gas=35, share=2))).stdout.splitlines()
    assert lines[:3] == ["3 numbers differ.", "objective:gas_*: 2 costs, +16.7 %", "  objective:gas_1  30 -> 35"]
    assert lines[3] == "need_2:coal_1: 1 coefficient, from zero"


def test_the_same_model_in_another_format(tmp_path, cli):
    rcli.convert(SAMPLES / "plan.lp", tmp_path / "plan.mps")
    assert cli("diff", SAMPLES / "plan.lp", tmp_path / "plan.mps").stdout == "The models are the same.\n"


def test_rounding_is_counted_apart(put, cli):
    said = cli("diff", put("a.lp", model(gas=0.333333333333)), put("b.lp", model(gas=0.333333))).stdout
    assert said == "The models are the same, but for rounding.\n2 numbers differ only in the last printed digit.\n"


def test_other_names_are_refused_in_the_commands_words(put, cli):
    files = put("a.lp", model()), put("b.lp", model(need=11).replace("gas_", "fuel_"))
    said = cli("diff", *files, code=2).stderr
    assert "--match position" in said
    assert "match:" not in said
    assert rcli.diff(*files, match="position")["numbers"] == 1
    assert "match:" not in refusal(rcli.diff, files[0], SAMPLES / "plan.lp", match="position")
    assert "position" in refusal(rcli.diff, *files, match="order")


def test_shifted_names_are_warned_of(put):
    text = "Minimize\n o: {} x1 + {} x2 + {} x3\nSubject To\n c1: x1 + x2 + x3 >= 1\nEnd\n"
    (warning,) = rcli.diff(put("a.lp", text.format(1, 2, 3)), put("b.lp", text.format(2, 3, 1)))["warnings"]
    assert "mere positions" in warning
    assert "rcli diff" not in warning


def test_small_groups_are_merged_and_none_is_lost(put, cli):
    names = ["v" + "".join(letters) for letters in np.random.default_rng(0).choice(list("abcdefgh"), (300, 12))]
    text = "Minimize\n o: {}\nSubject To\n c: " + names[0] + " >= 1\nEnd\n"
    files = [put(f"{cost}.lp", text.format("\n + ".join(f"{cost} {name}" for name in names))) for cost in (2, 3)]
    groups = rcli.diff(*files)["groups"]
    assert (len(groups), sum(group["count"] for group in groups)) == (101, 300)
    assert "81 numbers in 81 more groups" in cli("diff", *files).stdout


def test_control_characters_stay_off_the_terminal(put, cli):
    text = "NAME\nROWS\n N o\n G c\nCOLUMNS\n x\x9b2J o {} c 1\nRHS\n r c 1\nENDATA\n"
    said = cli("diff", put("a.mps", text.format(1)), put("b.mps", text.format(2))).stdout
    assert "2J" in said
    assert "\x9b" not in said

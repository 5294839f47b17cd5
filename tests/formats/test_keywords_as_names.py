"""A name that spells a keyword is read as that name, or refused. It is never dropped."""

import pytest
from support import refusal

from formats.registry import read


def test_an_unindented_line_that_starts_with_name(put):
    problem = read(put("m.mps", "NAME m\nROWS\n N o\n G c\nCOLUMNS\nx o 1 c 1\nname o 2 c 3\nRHS\nname c 7\nENDATA\n"))
    assert problem.variables.names.tolist() == [b"x", b"name"]
    assert problem.b.tolist() == [-7]


@pytest.mark.parametrize("word", ["st", "bounds"])
def test_a_row_that_starts_with_a_keyword(put, word):
    path = put("m.lp", f"Minimize\n obj: x\nSubject To\n c: x >= 0\n {word} + x >= 1\nEnd\n")
    assert "a variable's name and a keyword" in refusal(read, path)

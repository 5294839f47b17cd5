"""A time of day in a name is read, and any other colon is refused as such."""

import pytest
from support import refusal

from formats.registry import read

MODEL = "Minimize\n obj: 2 {x} + y\nSubject To\n {row}: {x} + y >= 3\nBounds\n {x} <= 4\nEnd\n"


@pytest.mark.parametrize("time", ["2025_01_01_06:30:00", "2025_01_01_06:30:00_01:00"])
def test_a_time_stays_in_its_name(put, time):
    problem = read(put("m.lp", MODEL.format(x=f"x_{time}", row=f"need_{time}")))
    assert problem.variables.names.tolist() == [f"x_{time}".encode(), b"y"]
    assert problem.constraints.names.tolist() == [f"need_{time}".encode()]
    assert problem.c.tolist() == [2, 1]
    assert problem.variables.upper[0] == 4


def test_another_colon_is_named(put):
    assert "'x:a' seems to be a name with a colon" in refusal(read, put("m.lp", MODEL.format(x="x:a", row="need")))

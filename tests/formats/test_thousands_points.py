"""Between semicolons, 2.200 may be a German 2200. Lists and solutions warn of it unless another number tells."""

import pytest
from support import optimum, read_solution, sidecar
from two_needs import MODEL

import rcli


@pytest.mark.parametrize("header", ["variable;value\n", ""])
def test_a_solution(put, header):
    problem = rcli.read(put("m.lp", MODEL))
    assert "could be a fraction or 2200" in read_solution(put("x.csv", f"{header}a;12\nb;2.200\n"), problem)[1][0]
    for first, expected in (("12,5", [12.5, 2200]), ("12.5", [12.5, 2.2])):
        assert read_solution(put("x.csv", f"{header}a;{first}\nb;2.200\n"), problem)[0].tolist() == expected


def test_entries(put):
    model = put("m.lp", MODEL)
    file = put("e.csv", "constraint;delta\np;2\nq;1.250\n")
    assert "e.csv: '1.250' could be" in rcli.solve(model, sidecar({"entries": file}, omega=1))["warnings"][0]
    for decimal, delta in (("comma", 1250), ("point", 1.25)):
        spec = sidecar({"entries": {"file": file, "decimal": decimal}}, omega=1)
        assert optimum(model, spec) == pytest.approx(32.5 + 2 + delta)


def test_another_column_shows_the_mark(put):
    file = put("p.csv", "parameter;value;constraint;factor\ngas;1.200;p;0,5\n")
    spec = sidecar({"parameters": "gas", "relative": 0.1}, parameters=file, omega=1)
    assert optimum(put("m.lp", MODEL), spec) == pytest.approx(32.5 + 120 * 0.5)

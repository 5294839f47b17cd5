"""Names that differ only in letter case get one warning."""

import pytest
from support import item, mps, sidecar

import rcli


def warnings(put, spec, **parts):
    return rcli.inspect(put("m.mps", mps(**parts)), spec | {"omega": 1})["warnings"]


@pytest.mark.parametrize(("one", "other"), [("Gas", "gas"), ("Öl", "öl")])
def test_two_parameters(put, one, other):
    places = put("p.csv", f"parameter,objective,variable\n{one},true,x\n{other},true,y\n")
    (warning,) = warnings(put, sidecar({"parameters": "*", "relative": 0.1}, parameters=places))
    assert f"p.csv: The parameters '{one}' and '{other}' differ only in letter case" in warning


def test_a_parameter_and_a_constraint(put):
    parameters = {"CAP": {"places": [{"objective": True, "variable": "x"}]}}
    spec = sidecar({"parameters": "CAP", "relative": 0.1}, item("cap", relative=0.1), parameters=parameters)
    (warning,) = warnings(put, spec)
    assert "The errors 'cap' and 'CAP'" in warning


def test_labels_of_numbers_count_only_where_both_move(put):
    columns = " x cost -1 cap 2\n X cost -1 cap 3"
    (warning,) = warnings(put, sidecar(item(relative=0.1)), columns=columns)
    assert "'cap:x' and 'cap:X'" in warning
    assert warnings(put, sidecar(item(relative=0.1, variables="x", parts="coefficients")), columns=columns) == []

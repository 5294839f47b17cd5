"""The vector of errors: its labels, and its signed map to the file's numbers."""

import h5py
import numpy as np
import pytest
from reference import Instance
from support import counterpart, item, mps, optimum, sidecar

import rcli
from rcli.model.labels import error_labels


def labels(path, *items):
    model = counterpart(path, sidecar(*items, omega=1)).model
    return [label.decode() for label in error_labels(model, np.arange(len(model.errors)))]


def test_labels(put):
    row = put("p.mps", mps(rest="QCMATRIX cap\n y y 4"))
    assert labels(row, item(relative=0.1), {"objective": True, "directions": [[{"variable": "x", "delta": 1}]]}) == [
        "cap",
        "cap:x",
        "cap:y",
        "cap:y@0",
        "directions1#0",
    ]
    matrix = put("p.cbf", Instance.random("PSD", 0).text())
    changes = [{"variable": "x1", "at": [1, 2], "delta": 1}, {"at": [0, 0], "delta": 1}]
    assert labels(matrix, item("psd0", entries=changes)) == ["psd0:x1@2,1", "psd0@0,0"]


def test_one_error_moves_several_constraints_and_each_number_once(put):
    path = put("p.mps", mps(" L cap\n L cap2", " x cost -1 cap 2\n x cap2 1", " rhs cap 12 cap2 100"))

    with h5py.File(source := path.with_name("d.h5"), "w") as file:
        file["constant"] = [-3.0]
    spec = sidecar(item("cap*", directions=source), item("cap", directions=source), omega=1)
    changes = counterpart(path, spec).model.errors.changes()
    assert (changes.error.tolist(), changes.slot.tolist(), changes.delta.tolist()) == ([0, 0], [0, 1], [-3, -3])
    assert optimum(path, spec) == pytest.approx(-(12 - 3) / 2)
    assert rcli.verify(path, spec, samples=1000)["safe"]

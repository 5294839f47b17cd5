import h5py
import numpy as np
import pytest
from hdf5_layouts import dense, sparse
from reference import NORMS, Instance
from support import contents, item, mps, optimum, refusal, sidecar

import rcli


@pytest.fixture
def h5(tmp_path):
    def h5(**datasets):
        with h5py.File(tmp_path / "d.h5", "w") as file:
            for name, values in datasets.items():
                file[name] = values
        return tmp_path / "d.h5"

    return h5


def as_entries(layout, kind, deltas):
    """The datasets of one direction, without what counts the directions."""
    datasets = layout(kind, [deltas])
    if layout is dense:
        return {name: values[0] for name, values in datasets.items()}
    del datasets["direction"]
    return datasets


@pytest.mark.slow
@pytest.mark.parametrize("layout", [dense, sparse])
@pytest.mark.parametrize("kind", ["L+", "Q", "PSD"])
def test_both_layouts_for_directions_and_entries(put, h5, monkeypatch, kind, layout):
    monkeypatch.setattr("formats.hdf5.dense.TILE", 7)  # many ragged tiles
    instance = Instance.random(kind, 1)
    path = put("p.cbf", instance.text())
    directions = instance.general(1)
    spec = sidecar(item(instance.name, directions=h5(**layout(kind, directions))), **NORMS["l2"])
    assert optimum(path, spec) == pytest.approx(instance.robust_optimum(directions, NORMS["l2"]), abs=2e-6)

    source = h5(**as_entries(layout, kind, 0.03 * np.abs(instance.data)))
    found = rcli.robustify(path, sidecar(item(instance.name, entries=source), norm="l1", omega=1))
    expected = rcli.robustify(path, sidecar(item(instance.name, relative=0.03), norm="l1", omega=1))
    assert contents(found.problem) == contents(expected.problem)


def test_one_source_serves_many_constraints(put, h5):
    path = put("p.mps", mps(" L a\n L b", " x cost -1 a 1\n x b 1", " rhs a 10 b 10"))
    source = h5(
        **{
            "a/constant": [1.0],
            "b/constant": [2.0],
            "all/constraint": ["b", "a"],
            "all/direction": [0, 0],
            "all/variable": [-1, -1],
            "all/value": [2.0, 1.0],
        }
    )
    for group in ("/{name}", "all"):
        spec = sidecar(item(directions={"file": source, "group": group}), omega=1)
        assert rcli.robustify(path, spec).problem.b.tolist() == [-9, -8]


LOPSIDED = np.zeros((1, 3, 3))
LOPSIDED[0, 0, 2] = 1
SPARSE = {"direction": [0, 0], "variable": [0, 1], "row": [0, 1], "col": [0, 1], "value": [1.0, 1.0]}


@pytest.mark.parametrize(
    ("datasets", "message"),
    [
        ({"constant": LOPSIDED}, "/constant[0, 0, 2]: The matrix is not symmetric"),
        ({"constant": np.ones((1, 2, 2))}, "/constant: Its shape is (N, 2, 2), but 'psd0' needs (N, 3, 3)"),
        ({"coefficients": np.zeros((1, 5, 3, 3))}, "/coefficients: Its shape"),
        ({"constant": np.full((1, 3, 3), np.nan)}, "/constant[0, 0, 0]: It holds NaN"),
        ({"constant": np.ones((1, 3, 3)), "coefficients": np.ones((2, 4, 3, 3))}, "differ in their first axis"),
        ({"constant": np.ones((1, 3, 3)), "coeficients": [1]}, "/coeficients: Unknown dataset"),
        ({"constant": ["a"]}, "/constant: It must hold real numbers"),
        ({"other": [1]}, "This one holds other"),
        (SPARSE | {"variable": [0, 4]}, "/variable[1]: The index is out of range"),
        (SPARSE | {"variable": [0, -2]}, "/variable[1]: -2 is out of range"),
        (SPARSE | {"row": [0, 3]}, "/row[1]: The position is missing or out of range"),
        (SPARSE | {"col": [0, 0.5]}, "/col[1]: 0.5"),
        (SPARSE | {"value": [1, np.inf]}, "/value[1]: It holds inf"),
        (SPARSE | {"value": [1.0]}, "but `value` has 1"),
        (SPARSE | {"variable": [0, 0], "col": [1, 0]}, "/value[1]: This entry, or its mirror"),
        ({key: SPARSE[key] for key in ("variable", "value")}, "/direction: The sparse layout needs"),
    ],
)
def test_a_bad_dataset_is_named(put, h5, datasets, message):
    path = put("p.cbf", Instance.random("PSD", 0).text())
    assert message in refusal(rcli.robustify, path, sidecar(item("psd0", directions=h5(**datasets)), omega=1))


def test_damage_a_missing_group_and_an_absurd_size(put, h5):
    def refused(source):
        return refusal(rcli.robustify, put("p.mps", mps()), sidecar(item(directions=source), omega=1))

    source = h5(**{"factors/constant": [1.0]})
    assert "Did you mean '/factors'?" in refused({"file": source, "group": "factor"})
    assert "damaged" in refused(put("cut.h5", source.read_bytes()[:900]))
    with h5py.File(source, "w") as file:
        file.create_dataset("vast/coefficients", (10**12, 2), float, chunks=(10, 2))
        file.create_dataset("rotten/constant", data=np.arange(1000.0), compression="gzip")
        offset = file["rotten/constant"].id.get_chunk_info(0).byte_offset
    assert "RCLI_MAX_CELLS" in refused({"file": source, "group": "vast"})
    content = bytearray(source.read_bytes())
    content[offset + 5 : offset + 50] = bytes(45)
    assert "Can't read /rotten/constant" in refused({"file": put("rotten.h5", bytes(content)), "group": "rotten"})

"""HDF5 as other programs write it, with links, and through pipes."""

import os
import subprocess
import sys
import threading

import h5py
import numpy as np
import pytest
import scipy.io
from hdf5_layouts import dense, sparse
from reference import NORMS, Instance
from support import cbf, contents, item, mps, optimum, refusal, sidecar

import rcli
from formats.hdf5.links import linked_files
from rcli.jobs.joblist import Job
from rcli.jobs.provenance import input_hashes
from rcli.sidecar.sources import Sources

SQUARE = np.array([[0.5, 0.0], [0.25, 0.125]])


def write(path, **datasets):
    with h5py.File(path, "w") as file:
        file.update(datasets)
    return path


def matlab(path, **arrays):
    """As save -v7.3 does: at least two axes, no trailing ones of length 1, and all in reverse."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            values = np.array(values, float)
            while values.ndim > 2 and values.shape[-1] == 1:
                values = values[..., 0]
            file[name] = np.atleast_2d(values.T)
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return path


def virtual(path, *sources):
    layout = h5py.VirtualLayout((len(sources), 2), float)
    for row, source in enumerate(sources):
        layout[row] = h5py.VirtualSource(source, "d", (2,))
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("coefficients", layout)
    return path


@pytest.fixture
def protect(put):
    return lambda **data: rcli.robustify(put("p.mps", mps()), sidecar(item(**data), omega=1))


@pytest.mark.slow
@pytest.mark.parametrize("layout", [dense, sparse])
@pytest.mark.parametrize("kind", ["L+", "Q", "PSD"])
def test_matlab_directions_and_entries(put, tmp_path, kind, layout):
    instance = Instance.random(kind, 1)
    path = put("p.cbf", instance.text())
    directions = instance.general(1)
    source = matlab(tmp_path / "d.mat", **layout(kind, directions))
    found = optimum(path, sidecar(item(instance.name, directions=source), **NORMS["l2"]))
    assert found == pytest.approx(instance.robust_optimum(directions, NORMS["l2"]), abs=2e-6)

    datasets = layout(kind, [0.03 * np.abs(instance.data)])
    datasets = {name: data[0] if layout is dense else data for name, data in datasets.items() if name != "direction"}
    read = rcli.robustify(path, sidecar(item(instance.name, entries=matlab(source, **datasets)), norm="l1", omega=1))
    expected = rcli.robustify(path, sidecar(item(instance.name, relative=0.03), norm="l1", omega=1))
    assert contents(read.problem) == contents(expected.problem)


def test_a_square_dataset_is_never_guessed_silently(protect, tmp_path):
    source = write(tmp_path / "d.h5", coefficients=SQUARE)
    expected = protect(directions=source)
    assert "both orders" in expected.warnings()[0]
    for order, stored in (("row-major", SQUARE), ("column-major", SQUARE.T)):
        with h5py.File(write(source, coefficients=stored), "r+") as file:
            file.attrs["axis_order"] = order
        found = protect(directions=source)
        assert contents(found.problem) == contents(expected.problem)
        assert found.warnings() == []
    found = protect(directions=matlab(tmp_path / "d.bin", coefficients=SQUARE))
    assert contents(found.problem) == contents(expected.problem)
    assert found.warnings() == []
    assert not protect(directions=write(source, coefficients=np.eye(2))).warnings()


def test_shapes_that_only_the_constraint_settles(protect, put, tmp_path):
    plain = tmp_path / "d.h5"
    other = tmp_path / "e.h5"
    for key, name in (("directions", "constant"), ("entries", "coefficients")):
        expected = contents(protect(**{key: write(plain, **{name: [0.5, 0.25]})}).problem)
        for writer in (write, matlab):
            for vector in ([[0.5, 0.25]], [[0.5], [0.25]]):
                assert contents(protect(**{key: writer(other, **{name: vector})}).problem) == expected
    tall = np.arange(6.0).reshape(3, 2)
    expected = contents(protect(directions=write(plain, coefficients=tall)).problem)
    assert contents(protect(directions=matlab(other, coefficients=tall.T)).problem) == expected

    cone = put("p.cbf", cbf(VAR="1 1|F 1", CON="2 1|Q 2", ACOORD="1|1 0 2", BCOORD="1|0 9"))
    for key, values in (("directions", tall[..., None]), ("entries", [[0.5], [0.25]])):
        found = rcli.robustify(cone, sidecar(item(**{key: matlab(other, coefficients=values)}), omega=1))
        expected = rcli.robustify(cone, sidecar(item(**{key: write(plain, coefficients=values)}), omega=1))
        assert contents(found.problem) == contents(expected.problem)


def test_a_matlab_factor(tmp_path):
    with Sources() as sources:
        row, col, value, shape = sources.hdf5(str(matlab(tmp_path / "f.mat", A=[[0, 0, 3], [0, 0, 0]]))).matrix("A")
    assert (row.tolist(), col.tolist(), value.tolist(), shape) == ([0], [2], [3], (2, 3))


def test_matlab_names_and_types(protect, tmp_path):
    source = matlab(tmp_path / "d.mat", variable=[[-1]], value=[[2]])
    with h5py.File(source, "r+") as file:
        file["#refs#/a"] = np.array([[ord(letter)] for letter in "cap"], "u2")
        file["#refs#/a"].attrs["MATLAB_class"] = "char"
        file.create_dataset("constraint", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)
        file["constraint"].attrs["MATLAB_class"] = "cell"
    assert protect(entries=source).problem.b.tolist() == [-10]
    for attribute, value, message in [("MATLAB_class", "char", "MATLAB char"), ("MATLAB_empty", 1, "is empty")]:
        with h5py.File(source, "r+") as file:
            file["value"].attrs[attribute] = value
        assert message in refusal(protect, entries=source)
    for version in "45":
        scipy.io.savemat(source, {"coefficients": SQUARE}, format=version)
        assert "'-v7.3'" in refusal(protect, directions=source)


def test_missing_parts_are_named(protect, tmp_path):
    source = virtual(tmp_path / "v.h5", "a.h5", "b.h5")
    write(tmp_path / "a.h5", d=SQUARE[0])
    assert "b.h5', which is missing" in refusal(protect, directions=source)
    write(tmp_path / "b.h5", other=SQUARE[1])
    assert "'d' in" in refusal(protect, directions=source)
    write(tmp_path / "b.h5", d=SQUARE[1])
    expected = contents(protect(directions=write(tmp_path / "d.h5", coefficients=SQUARE)).problem)
    assert contents(protect(directions=source).problem) == expected
    linked = write(tmp_path / "l.h5", g=h5py.ExternalLink("v.h5", "/"))
    assert contents(protect(directions={"file": linked, "group": "g"}).problem) == expected
    assert linked_files(str(linked)) == {str(tmp_path / name) for name in ("v.h5", "a.h5", "b.h5")}
    for link, message in [
        (h5py.ExternalLink("gone.h5", "d"), "gone.h5', which is missing"),
        (h5py.SoftLink("/gone"), "link to '/gone'"),
        (h5py.SoftLink("/coefficients"), "loop"),
    ]:
        assert message in refusal(protect, directions=write(linked, coefficients=link))


def test_external_storage(protect, put, tmp_path):
    raw = put("raw", np.float64(2).tobytes())
    source = tmp_path / "d.h5"
    with h5py.File(source, "w") as file:
        file.create_dataset("constant", (1,), float, external=[(raw, 0, h5py.h5f.UNLIMITED)])
    assert protect(directions=source).problem.b.tolist() == [-10]
    assert linked_files(str(source)) == {str(raw)}
    raw.write_bytes(b"")
    assert "shorter than 8 bytes" in refusal(protect, directions=source)
    raw.unlink()
    assert "raw', which is missing" in refusal(protect, directions=source)


def test_a_missing_filter_and_a_lock(protect, tmp_path):
    source = tmp_path / "d.h5"
    with h5py.File(source, "w") as file:
        dataset = file.create_dataset("constant", (1,), float, compression=399, allow_unknown_filter=True)
        dataset.id.write_direct_chunk((0,), bytes(8))
    assert "filter 399" in refusal(protect, directions=source)
    hold = "import h5py, sys; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); sys.stdin.read()"
    with subprocess.Popen(
        [sys.executable, "-c", hold, source], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        assert "is locked" in refusal(protect, directions=source)


def test_hashes_cover_linked_files_only_where_there_are_links(put, tmp_path):
    job = Job("id", "solve", {"sidecar": "s.yaml"}, output=None, options={}, timeout=None, folder=str(tmp_path))
    put("s.yaml", sidecar(item(directions="d.h5")))
    write(tmp_path / "d.h5", constant=[1.0])
    assert list(input_hashes(job)) == ["sidecar", "./d.h5"]
    write(tmp_path / "d.h5", constant=h5py.ExternalLink("data.h5", "d"))
    write(tmp_path / "data.h5", d=[1.0])
    before = input_hashes(job)["./data.h5"]
    changed = write(tmp_path / "data.h5", d=[2.0])
    os.utime(changed, (0, 0))  # Two writes within one tick of the clock would have the same time.
    assert input_hashes(job)["./data.h5"] != before


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
@pytest.mark.parametrize("kind", ["csv", "hdf5"])
def test_a_pipe_is_read_once(put, tmp_path, kind):
    content = b"delta\n2\n" if kind == "csv" else write(tmp_path / "d.h5", constant=2.0).read_bytes()
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    path = put("p.mps", mps(" L a\n L b", " x cost -1 a 1\n x b 1", " rhs a 10 b 20"))
    spec = sidecar(item("a", entries=pipe), item("b", entries=pipe), omega=1)
    assert rcli.robustify(path, spec).problem.b.tolist() == [-8, -18]

"""Make the inputs of the speed benchmark: generate.py KIND PATH [SCALE]. All are seeded."""

import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from formats.arrays import CONSTANT, Terms, packed
from formats.cones import Kind
from formats.names import compose
from formats.problem import Constraints, Problem, Variables
from formats.registry import read, write

random = np.random.default_rng(0)


def save(path, constraints, terms, n, lower=-np.inf):
    A, b = Terms.join(terms).split((int(constraints.size.sum()), n))
    variables = Variables.new(n, names=compose(b"C", np.arange(n)), lower=lower)
    constraints.names = compose(b"R", np.arange(len(constraints)))
    write(Problem(variables, constraints, A, b, -random.random(n)), path)


def lp(path, scale=1):
    """100,000 rows, 200,000 columns and 2 million nonzeros, all with 16 or 17 digits."""
    m = 100_000 * scale
    n = 200_000 * scale
    rows = (random.integers(m, size=(n, 1)) + np.cumsum(random.integers(1, m // 10, size=(n, 10)), axis=1)) % m
    terms = [
        Terms.of(rows, np.arange(n)[:, None], random.uniform(0.1, 10, rows.shape)),
        Terms.of(np.arange(m), CONSTANT, -random.uniform(50, 100, m)),
    ]
    save(path, Constraints.new(m, Kind.LE), terms, n, lower=0)


def sdp(path):
    """Table 6's problem, one dense block with n = m = 100, and a Δ for each entry in PATH.h5."""
    size = packed(100, 0)
    terms = Terms.of(np.arange(size)[:, None], np.arange(-1, 100), random.standard_normal((size, 101)))
    save(path, Constraints.new(1, Kind.PSD, size=size), [terms], 100)
    deltas = random.uniform(0, 1e-3, (101, 100, 100))
    deltas += deltas.mT
    with h5py.File(f"{path}.h5", "w") as file:
        file["constant"] = deltas[0]
        file["coefficients"] = deltas[1:]


def small(path, kind):
    """10,000 cones of 6 members, or blocks of order 3, with 3 variables to a member."""
    rows = np.arange(60_000)
    columns = (random.integers(20_000, size=(len(rows), 1)) + np.arange(3)) % 20_000
    terms = [Terms.of(rows[:, None], columns, random.standard_normal(columns.shape)), Terms.of(rows, CONSTANT, 1.5)]
    save(path, Constraints.new(10_000, kind, size=6), terms, 20_000)


def directions(path):
    """One row of 5,000 variables; 100,000 directions of 100 nonzeros, sparse and as a dense dataset of 4 GB."""
    n = 5_000
    count = 100_000
    save(path, Constraints.new(1, Kind.LE), [Terms.of(0, np.arange(-1, n), -random.random(n + 1))], n)
    columns = 50 * np.arange(100) + random.integers(50, size=(count, 100))
    values = random.standard_normal((count, 100)) * 1e-4
    with h5py.File(f"{path}.h5", "w") as file:
        file["sparse/direction"] = np.repeat(np.arange(count), 100)
        file["sparse/variable"] = columns.ravel()
        file["sparse/value"] = values.ravel()
        for name, kept in (("dense", 100), ("thin", 5)):
            dataset = file.create_dataset(f"{name}/coefficients", (count, n), float, chunks=(100, n), compression="lzf")
            for at in range(0, count, 1000):
                block = np.zeros((1000, n))
                np.put_along_axis(block, columns[at : at + 1000, :kept], values[at : at + 1000, :kept], axis=1)
                dataset[at : at + 1000] = block


def exports(folder, m=20_000, count=30):
    """base.mps and its exports, of about 1 kB a row. All constants and costs differ, and one coefficient in 20."""
    n = 2 * m
    rows = (random.integers(m, size=(n, 1)) + np.cumsum(random.integers(1, m // 10, size=(n, 10)), axis=1)) % m
    terms = [
        Terms.of(rows, np.arange(n)[:, None], random.uniform(0.1, 10, rows.shape)),
        Terms.of(np.arange(m), CONSTANT, -random.uniform(50, 100, m)),
    ]
    save(Path(folder, "base.mps"), Constraints.new(m, Kind.LE), terms, n, lower=0)
    base = read(Path(folder, "base.mps"))
    varies = random.random(base.A.nnz) < 0.05
    for k in range(count):
        A = base.A.copy()
        A.data[varies] *= random.uniform(0.9, 1.1, varies.sum())
        other = replace(base, A=A, b=base.b * random.uniform(0.9, 1.1, m), c=base.c * random.uniform(0.9, 1.1, n))
        write(other, Path(folder, f"export_{k:02}.mps"))


MAKERS = {
    "exports": exports,
    "lp": lp,
    "sdp": sdp,
    "cones": lambda path: small(path, Kind.Q),
    "blocks": lambda path: small(path, Kind.PSD),
    "directions": directions,
}

if __name__ == "__main__":
    MAKERS[sys.argv[1]](sys.argv[2], *map(int, sys.argv[3:]))

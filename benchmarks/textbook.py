"""The price of each method on textbook problems, beside their exact counterparts typed into CVXPY.

python benchmarks/textbook.py
"""

import tempfile
from itertools import product
from pathlib import Path

import cvxpy as cp
import numpy as np
from common import header, row

import rcli

METHODS = ("paper", "tight", "exact")


class Cone:
    """Minimise c·x subject to data·(x, 1) in a cone. `data` has a vector or a matrix for each of x and 1."""

    def __init__(self, c, data):
        self.c = c
        self.data = data
        self.is_matrix = data.ndim == 3
        self.x = cp.Variable(len(c))

    def value(self, data):
        return sum(self.x[j] * data[j] for j in range(len(self.c))) + data[-1]

    def at(self, u, directions):
        members = self.value(self.data + np.tensordot(u, directions, 1))
        return members >> 0 if self.is_matrix else cp.norm(members[1:]) <= members[0]

    def optimum(self, constraints):
        return cp.Problem(cp.Minimize(self.c @ self.x), constraints).solve(solver="CLARABEL")

    def nonzeros(self, data):
        """Each one's variable, or None for the constant, its place and its value."""
        for j, *place in np.argwhere(np.tril(data) if self.is_matrix else data).tolist():
            yield j if j < len(self.c) else None, place, float(data[j, *place])

    def cbf(self):
        def listed(keyword, lines):
            return "\n".join([keyword, str(len(lines)), *lines, ""])

        size = self.data.shape[1]
        cells = [(j, " ".join(map(str, place)), value) for j, place, value in self.nonzeros(self.data)]
        terms = [cell for cell in cells if cell[0] is not None]
        constants = [f"{at} {value}" for j, at, value in cells if j is None]
        items = [f"VER\n3\n\nOBJSENSE\nMIN\n\nVAR\n{len(self.c)} 1\nF {len(self.c)}\n"]
        items.append(f"PSDCON\n1\n{size}\n" if self.is_matrix else f"CON\n{size} 1\nQ {size}\n")
        items.append(listed("OBJACOORD", [f"{j} {cost}" for j, cost in enumerate(self.c) if cost]))
        if self.is_matrix:
            items.append(listed("HCOORD", [f"0 {j} {at} {value}" for j, at, value in terms]))
            items.append(listed("DCOORD", [f"0 {line}" for line in constants]))
        else:
            items.append(listed("ACOORD", [f"{at} {j} {value}" for j, at, value in terms]))
            items.append(listed("BCOORD", constants))
        return "\n".join(items)

    def spelled(self, direction):
        return [
            {"at": place if self.is_matrix else place[0], "delta": value} | ({} if j is None else {"variable": f"x{j}"})
            for j, place, value in self.nonzeros(direction)
        ]


def least_squares(random):
    """The least t ≥ ‖Ax − b‖, for 20 observations of 5 unknowns."""
    data = np.zeros((7, 21))
    data[5, 0] = 1
    data[:5, 1:] = random.standard_normal((5, 20))
    data[6, 1:] = -np.ones(5) @ data[:5, 1:] + 0.5 * random.standard_normal(20)
    cone = Cone(np.eye(6)[5], data)
    members = cone.value(data)

    single = [0.05 * data * cell.reshape(data.shape) for cell in np.eye(data.size) if cell.argmax() % 21]
    worst = cp.abs(members[1:]) + 0.05 * np.abs(data[:, 1:]).T @ cp.abs(cp.hstack([cone.x, 1]))
    single = [direction for direction in single if direction.any()]
    yield "Least squares, intervals of 5 %", cone, single, {"norm": "linf"}, [cp.norm(worst) <= members[0]]

    shared = 0.1 * random.standard_normal((4, *data.shape)) * (data != 0) * (np.arange(21) > 0)
    box = [cone.at(u, shared) for u in product((-1, 1), repeat=4)]
    yield "The same, 4 shared errors in a box", cone, shared, {"norm": "linf"}, box
    budget = [cone.at(u, shared) for u in product((-1, 0, 1), repeat=4) if np.abs(u).sum() == 2]
    yield "On a budget, Γ = 2", cone, shared, {"norm": "budget", "gamma": 2}, budget

    lam = cp.Variable((1, 1))
    a = members[1:, None]
    r = 1.5 * cp.vstack([cone.value(direction)[1:] for direction in shared]).T
    zero = np.zeros((1, 4))
    blocks = [[members[0] - lam, zero, a.T], [zero.T, lam[0, 0] * np.eye(4), r.T], [a, r, members[0] * np.eye(20)]]
    yield "On a ball, Ω = 1.5", cone, shared, {"omega": 1.5}, [cp.bmat(blocks) >> 0]


def truss(random):
    """The least volume of 12 bars with a compliance of at most 1, under a load on 4 degrees of freedom."""
    data = np.zeros((13, 17, 17))
    for j, bar in enumerate(random.standard_normal((12, 4))):
        data[j, 1:5, 1:5] = np.outer(bar, bar)
        data[j, 5 + j, 5 + j] = 1
    data[12, 0, :5] = data[12, :5, 0] = [1, 1, 0, 0.5, 0]
    cone = Cone(np.ones(12), data)
    loads = np.zeros((4, *data.shape))
    for k in range(4):
        loads[k, 12, 0, k + 1] = loads[k, 12, k + 1, 0] = 0.1
    lam = cp.Variable()
    r = 2 * loads[:, 12, 0].T
    exact = cp.bmat([[cone.value(data) - lam * np.diag(np.eye(17)[0]), r], [r.T, lam * np.eye(4)]])
    yield "Truss, loads on a ball, Ω = 2", cone, loads, {"omega": 2}, [exact >> 0]


def control(random):
    """The least trace of a P with A'P + PA + I ⪯ 0, for 4 states and every A of a box with 3 parameters."""
    halves = [np.outer(np.eye(4)[i], np.eye(4)[j]) for i, j in zip(*np.tril_indices(4), strict=True)]
    basis = np.array([np.maximum(half, half.T) for half in halves])

    def lyapunov(a, constant):
        return np.array([*(-a.T @ p - p @ a for p in basis), constant])

    system = 0.6 * random.standard_normal((4, 4)) - 2 * np.eye(4)
    cone = Cone(np.trace(basis, axis1=1, axis2=2), lyapunov(system, -np.eye(4)))
    shifts = np.array([lyapunov(0.1 * random.standard_normal((4, 4)), np.zeros((4, 4))) for _ in range(3)])
    box = [cone.at(u, shifts) for u in product((-1, 1), repeat=3)]
    yield "Lyapunov inequality, 3 parameters in a box", cone, shifts, {"norm": "linf"}, box


def main():
    header("Price in %", "direct", *(f"`{method}`" for method in METHODS), "`tight` ÷ direct")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.cbf"
        for family in (least_squares, truss, control):
            for name, cone, directions, settings, exact in family(np.random.default_rng(0)):
                path.write_text(cone.cbf())
                errors = {"constraints": "*", "directions": [cone.spelled(direction) for direction in directions]}
                sidecar = settings | {"uncertain": [errors]}
                nominal = cone.optimum([cone.at(np.zeros(len(directions)), directions)])
                optima = [cone.optimum(exact), *(rcli.solve(path, sidecar, method=m)["objective"] for m in METHODS)]
                prices = [100 * (optimum / nominal - 1) for optimum in optima]
                row(name, *(f"{price:.3g}" for price in prices), f"{prices[2] / prices[0]:.2f}")


if __name__ == "__main__":
    main()

"""Random one-cone problems, and the paper's equations (14) and (24) on them, typed into CVXPY. Uses nothing of rcli."""

import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from support import cbf

ROOT2 = np.sqrt(2)
EXP_CENTER = [1.290928, 0.805102, -0.827838]
TRIANGLE = np.tril_indices(3)
CENTERS = {
    "L+": [1.0],
    "Q": [1.0, 0, 0, 0],
    "QR": [1 / ROOT2, 1 / ROOT2, 0, 0],
    "PSD": np.eye(3)[TRIANGLE],
    "EXP": EXP_CENTER,
    "EXP*": EXP_CENTER,
    "@0:POW": [1.0, 1, 0, 0],
    "@0:POW*": [1.0, 1, 0, 0],
}
NORMS = {
    "l2": {"norm": "l2", "omega": 1.7},
    "l1": {"norm": "l1", "omega": 2.2},
    "linf": {"norm": "linf", "omega": 0.8},
    "lp": {"norm": "lp", "p": 2.5, "omega": 1.3},
    "budget": {"norm": "budget", "gamma": 2.4, "omega": 1.1},
    "ball-box": {"norm": "ball-box", "omega": 1.6},
}


def solved(objective, constraints):
    problem = cp.Problem(objective, constraints)
    with warnings.catch_warnings(action="ignore"):
        try:
            problem.solve(solver="CLARABEL", chordal_decomposition_enable=False)
        except cp.SolverError:
            problem.solve(solver="SCS", eps_abs=1e-9, eps_rel=1e-9)
    assert problem.status.startswith("optimal"), problem.status
    return problem.value


def matrix(members):
    index = np.zeros((3, 3), int)
    index[TRIANGLE] = index.T[TRIANGLE] = range(6)
    return members[index]


def inside(kind, v):
    """The constraints that put the vector v in the cone. The power cones have weights 0.3 and 0.7."""
    if kind.startswith("@"):
        t, w = cp.Variable(), np.array([0.3, 0.7]) if kind.endswith("*") else np.ones(2)
        return [cp.PowCone3D(v[0] / w[0], v[1] / w[1], t, 0.3), cp.norm(v[2:]) <= t]
    return {
        "L+": lambda: [v >= 0],
        "Q": lambda: [cp.norm(v[1:]) <= v[0]],
        "QR": lambda: [cp.norm(cp.hstack([v[0] - v[1], ROOT2 * v[2:]])) <= v[0] + v[1]],
        "PSD": lambda: [matrix(v) >> 0],
        "EXP": lambda: [cp.ExpCone(v[2], v[1], v[0])],
        "EXP*": lambda: [cp.ExpCone(-v[1], -v[2], np.e * v[0])],
    }[kind]()


def is_inside(kind, v):
    """Membership by the definition, for a point off the boundary."""
    if kind.startswith("@"):
        bases = v[:2] / ([0.3, 0.7] if kind.endswith("*") else 1)
        return bool((bases > 0).all() and bases[0] ** 0.3 * bases[1] ** 0.7 >= np.linalg.norm(v[2:]))
    with np.errstate(over="ignore"):
        return {
            "L+": lambda: v[0] >= 0,
            "Q": lambda: v[0] >= np.linalg.norm(v[1:]),
            "QR": lambda: min(v[:2]) >= 0 and 2 * v[0] * v[1] >= v[2:] @ v[2:],
            "PSD": lambda: np.linalg.eigvalsh(matrix(v))[0] >= 0,
            "EXP": lambda: v[1] > 0 and v[0] >= v[1] * np.exp(v[2] / v[1]),
            "EXP*": lambda: v[2] < 0 and v[0] >= -v[2] * np.exp(v[1] / v[2] - 1),
        }[kind]()


def dual_norm(t, norm):
    """Ω‖t‖* by Table 2, and the constraints that it needs."""
    omega, r = norm["omega"], cp.Variable(t.size, nonneg=True)
    if norm["norm"] == "budget":
        p = cp.Variable(nonneg=True)
        return omega * (norm["gamma"] * p + cp.sum(r)), [r + p >= t]
    if norm["norm"] == "ball-box":
        return omega * cp.norm(r - t) + cp.sum(r), []
    order = {"l2": 2, "l1": np.inf, "linf": 1}.get(norm["norm"]) or norm["p"] / (norm["p"] - 1)
    return omega * cp.norm(t, order), []


def in_set(u, norm):
    omega = norm["omega"]
    if norm["norm"] == "budget":
        return [cp.norm1(u) <= norm["gamma"] * omega, cp.abs(u) <= omega]
    if norm["norm"] == "ball-box":
        return [cp.norm(u) <= omega, cp.abs(u) <= 1]
    return [cp.norm(u, {"l2": 2, "l1": 1, "linf": np.inf}.get(norm["norm"]) or norm["p"]) <= omega]


def gauge(u, norm):
    """The factor by which the set must grow to hold u."""
    length = {order: np.linalg.norm(u, order) / norm["omega"] for order in (1, 2, np.inf, norm.get("p", 2))}
    return {
        "budget": max(length[1] / norm.get("gamma", 1), length[np.inf]),
        "ball-box": max(length[2], np.abs(u).max()),
        "l1": length[1],
        "linf": length[np.inf],
    }.get(norm["norm"], length[norm.get("p", 2)])


@dataclass
class Instance:
    """Minimise c·x subject to data·(x, 1) ∈ K and ‖x‖ ≤ 3, with x0 ≥ 0, x1 ≤ 0 and the others free."""

    kind: str
    c: np.ndarray
    data: np.ndarray

    @classmethod
    def random(cls, kind, seed):
        random, center = np.random.default_rng(seed), np.array(CENTERS[kind])
        while True:  # until the best point of the ball is outside the cone, so that the cone binds
            data, c = random.standard_normal((len(center), 5)).round(2), random.standard_normal(4).round(2)
            data[:, -1] = (2 * center + 0.1 * data[:, -1]).round(2)
            best = np.clip(-c, [0, -9, -9, -9], [9, 0, 9, 9])
            if not is_inside(kind, data @ np.append(2.5 * best / np.linalg.norm(best), 1)):
                return cls(kind, c, data)

    @property
    def name(self):
        return {"L+": "row5", "PSD": "psd0"}.get(self.kind, "cone5")

    def at(self, member):
        return (
            {}
            if self.kind == "L+"
            else {"at": [int(side[member]) for side in TRIANGLE] if self.kind == "PSD" else int(member)}
        )

    def text(self):
        def listed(lines):
            return "|".join([str(len(lines)), *lines])

        ball, cone = [f"{j + 1} {j} 1" for j in range(4)], f"{self.kind} {len(self.data)}"
        items = {"VAR": "4 3|L+ 1|L- 1|F 2"}
        where = [f"{5 + k}" for k in range(len(self.data))]
        if self.kind == "PSD":
            where = [f"{i} {j}" for i, j in zip(*TRIANGLE, strict=True)]
            items |= {"PSDCON": "1|3", "CON": "5 1|Q 5"}
        else:
            items |= {"CON": f"{5 + len(self.data)} 2|Q 5|{cone}"}
        if self.kind.startswith("@"):
            items["POW_CONES" if self.kind.endswith("*") else "POWCONES"] = "1 2|2|3|7"
        items["OBJACOORD"] = listed([f"{j} {value}" for j, value in enumerate(self.c)])
        cells = [(at, j, row[j]) for at, row in zip(where, self.data, strict=True) for j in range(4)]
        constants = [f"{at} {row[-1]}" for at, row in zip(where, self.data, strict=True)]
        if self.kind == "PSD":
            items |= {
                "ACOORD": listed(ball),
                "BCOORD": "1|0 3",
                "HCOORD": listed([f"0 {j} {at} {v}" for at, j, v in cells]),
            }
            return cbf(**items, DCOORD=listed([f"0 {line}" for line in constants]))
        return cbf(
            **items, ACOORD=listed(ball + [f"{at} {j} {v}" for at, j, v in cells]), BCOORD=listed(["0 3", *constants])
        )

    def per_entry(self, relative):
        directions = []
        for member, column in zip(*self.data.nonzero(), strict=True):
            directions.append(np.zeros(self.data.shape))
            directions[-1][member, column] = relative * abs(self.data[member, column])
        return directions

    def general(self, seed):
        """One of each kind that the counterpart treats apart: dense, sparse, one member, one variable, tail only."""
        random = np.random.default_rng(seed)
        directions = 0.04 * random.standard_normal((6, *self.data.shape))
        directions[1] *= random.random(self.data.shape) < 0.4
        directions[2, :-1] = 0
        directions[3, :, np.arange(5) != 2] = 0
        directions[4, : min(2, len(self.data) - 1)] = 0
        directions[5, :, :-1] = 0
        return [direction for direction in directions if direction.any()]

    def spelled(self, directions):
        """The directions as a sidecar lists them."""
        return [
            [
                {"delta": float(direction[k, j]), **self.at(k), **({"variable": f"x{j}"} if j < 4 else {})}
                for k, j in zip(*direction.nonzero(), strict=True)
            ]
            for direction in directions
        ]

    def model(self):
        x = cp.Variable(4)
        return x, cp.hstack([x, np.ones(1)]), [cp.norm(x) <= 3, x[0] >= 0, x[1] <= 0]

    def nominal_optimum(self):
        x, lifted, constraints = self.model()
        return solved(cp.Minimize(self.c @ x), constraints + inside(self.kind, self.data @ lifted))

    def robust_optimum(self, directions, norm, center=None):
        center = np.array(CENTERS[self.kind] if center is None else center)
        x, lifted, constraints = self.model()
        t, margin = cp.Variable(len(directions)), cp.Variable()
        for j, direction in enumerate(directions):
            for sign in (1, -1):
                constraints += inside(self.kind, t[j] * center + sign * direction @ lifted)
        needed, more = dual_norm(t, norm)
        constraints += [*more, needed <= margin, *inside(self.kind, self.data @ lifted - margin * center)]
        return solved(cp.Minimize(self.c @ x), constraints)

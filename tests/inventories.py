"""Inventory plans, whose demand stands in equalities, and sidecars for them."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
from support import item

INF = np.inf
STAGES = (1, 2, 3)
DEMANDS = [f"balance_{t}" for t in STAGES]
DEMAND = item("balance_{stage}", absolute=8, parts=["constant"])
WAITING = [{"variables": ["make_{stage}", "buy_{stage}"], "lag": 1}, {"variables": "stock_{stage}"}]
LAGS = {"make": 1, "buy": 1, "stock": 0}


@dataclass
class Model:
    """Each variable has a cost and two bounds, and each row has coefficients and two ends."""

    variables: dict = field(default_factory=dict)
    rows: dict = field(default_factory=dict)
    integer: tuple = ()
    maximize: bool = False

    def mps(self):
        lines = ["NAME plan", "OBJSENSE", " MAX" if self.maximize else " MIN", "ROWS", " N cost"]
        ends = {name: (low, high) for name, (_, low, high) in self.rows.items()}
        lines += [f" {'E' if low == high else 'G' if high == INF else 'L'} {k}" for k, (low, high) in ends.items()]
        lines.append("COLUMNS")
        for name, (cost, *_) in self.variables.items():
            own = [f" {name} cost {cost}", *(f" {name} {k} {a[name]}" for k, (a, *_) in self.rows.items() if name in a)]
            lines += [" m 'MARKER' 'INTORG'", *own, " m 'MARKER' 'INTEND'"] if name in self.integer else own
        lines += ["RHS", *(f" rhs {k} {low if high == INF else high}" for k, (low, high) in ends.items())]
        lines += ["RANGES", *(f" range {k} {high - low}" for k, (low, high) in ends.items() if 0 < high - low < INF)]
        lines.append("BOUNDS")
        for name, (_, low, high) in self.variables.items():
            lines += [f" LO bound {name} {low}", f" UP bound {name} {high}"]
        return "\n".join([*lines, "ENDATA", ""])


def inventory(seed=0, products=("",), maximize=False, integer=()):
    rng, sign = np.random.default_rng(seed), -1 if maximize else 1
    model = Model(integer=integer, maximize=maximize)
    for p in products:
        model.variables[f"size{p}"] = (sign * 2.5, 0, 100)
        for t in STAGES:
            make, buy, stock = (f"{kind}{p}_{t}" for kind in LAGS)
            costs = sign * rng.uniform([1, 4, 0.2], [3, 6, 1]).round(2)
            model.variables |= {make: (costs[0], 3, 55), buy: (costs[1], 0, 80), stock: (costs[2], 2, 90)}
            flow, demand = {make: 1, buy: 1, stock: -1}, int(rng.integers(35, 60))
            model.rows[f"balance{p}_{t}"] = (flow | ({f"stock{p}_{t - 1}": 0.9} if t > 1 else {}), demand, demand)
            model.rows[f"hours{p}_{t}"] = ({make: 1, f"size{p}": -3.7}, -INF, 5)
        model.rows[f"ramp{p}"] = ({f"make{p}_3": 1, f"make{p}_2": -1}, -6, 4)
    return model


def by_lag(variable, label, lags=LAGS):
    kind, _, stage = variable.partition("_")
    return bool(stage) and int(label[-1]) <= int(stage) - lags[kind.rstrip("AB")]


def box(n):
    return np.array(list(product((-1.0, 1.0), repeat=n)))


def table(labels, rows, index=False):
    lines = [[label] * index + list(row) for label, row in zip(labels if index else rows, rows, strict=True)]
    return "".join(",".join(map(str, line)) + "\n" for line in [[""] * index + labels, *lines])

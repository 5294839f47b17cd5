"""Two-stage facility location over a budget: rcli beside plain column-and-constraint generation on highspy.

    python benchmarks/two_stage.py [SITES ...]

Each run is a process of its own, which is stopped at a limit on its CPU time.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import header, row

OPENING = 300
UNIT_COST = 10
CAPACITY = 800
DEMAND = 100
DEVIATION = 60
GAMMA = 4
GAP = 1e-4
CPU_SECONDS = 60


def shipping_costs(n):
    """By site and customer, who lie at random in a square."""
    sites, customers = np.random.default_rng(n).uniform(0, 10, (2, n, 2))
    return (1 + np.linalg.norm(sites[:, None] - customers, axis=2)).round(2)


def lp_text(costs):
    each = range(len(costs))
    lines = ["Minimize", " obj:"]
    lines += [f" + {OPENING} open{i} + {UNIT_COST} size{i}" for i in each]
    lines += [f" + {costs[i, j]} ship{i}_{j}" for i in each for j in each]
    lines += ["Subject To"]
    lines += [f" built{i}: size{i} - {CAPACITY} open{i} <= 0" for i in each]
    lines += [f" supply{i}: {' + '.join(f'ship{i}_{j}' for j in each)} - size{i} <= 0" for i in each]
    lines += [f" need{j}: {' + '.join(f'ship{i}_{j}' for i in each)} >= {DEMAND}" for j in each]
    return "\n".join([*lines, "Binary", *(f" open{i}" for i in each), "End", ""])


def with_rcli(costs):
    from rcli.api.inputs import as_resolved
    from rcli.recourse.model import RecourseModel
    from rcli.recourse.over_set.solve import solve_over_set
    from rcli.solvers.engine import Engine

    sidecar = {
        "norm": "budget",
        "gamma": GAMMA,
        "recourse": "free",
        "uncertain": [{"constraints": "need*", "absolute": DEVIATION, "parts": ["constant"]}],
        "adjustable": [{"variables": "ship*"}],
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "facilities.lp")
        path.write_text(lp_text(costs))
        model = as_resolved(path, sidecar, None, {}).model
    answer = solve_over_set(RecourseModel.of(model), Engine()).answer
    assert answer.status == "optimal", answer
    return answer.objective


def plain(costs):
    """Zeng and Zhao's method. As in their paper, a row on the total size makes every plan safe."""
    import highspy

    n = len(costs)
    master = highspy.Highs()
    master.silent()
    master.setOptionValue("mip_rel_gap", GAP / 10)
    is_open = master.addBinaries(n)
    size = master.addVariables(n)
    shipping = master.addVariable()
    master.addConstrs(size <= CAPACITY * is_open)
    master.addConstr(size.sum() >= n * DEMAND + GAMMA * DEVIATION)
    upper = np.inf
    while True:
        master.minimize(OPENING * is_open.sum() + UNIT_COST * size.sum() + shipping)
        lower = master.getObjectiveValue()
        if lower >= (1 - GAP) * upper:
            return upper
        worst, demand = worst_demand(costs, master.vals(size))
        upper = min(upper, lower - master.val(shipping) + worst)
        if lower >= (1 - GAP) * upper:
            return upper
        ship = master.addVariables(n, n)
        master.addConstrs(ship.sum(axis=1) <= size)
        master.addConstrs(ship.sum(axis=0) >= demand)
        master.addConstr((costs * ship).sum() <= shipping)


def worst_demand(costs, size):
    """By the optimality conditions of the shipping LP, over the open sites and with each M taken from the data."""
    import highspy

    is_open = size > 1e-6
    costs = costs[is_open]
    size = size[is_open]
    m, n = costs.shape
    dearest = costs.max()
    highs = highspy.Highs()
    highs.silent()
    z = highs.addVariables(n, ub=1)
    ship = highs.addVariables(m, n)
    rent = highs.addVariables(m, ub=dearest)
    price = highs.addVariables(n, ub=2 * dearest)
    is_used = highs.addBinaries(m, n)
    is_full = highs.addBinaries(m)
    highs.addConstr(z.sum() <= GAMMA)
    highs.addConstrs(ship.sum(axis=0) == DEMAND + DEVIATION * z)
    for i in range(m):
        highs.addConstr(ship[i].sum() <= size[i])
        highs.addConstr(ship[i].sum() >= size[i] * is_full[i])
        highs.addConstr(rent[i] <= dearest * is_full[i])
        for j in range(n):
            reduced = costs[i, j] + rent[i] - price[j]
            highs.addConstr(reduced >= 0)
            highs.addConstr(reduced <= (costs[i, j] + dearest) * (1 - is_used[i, j]))
            highs.addConstr(ship[i, j] <= (DEMAND + DEVIATION) * is_used[i, j])
    highs.maximize((costs * ship).sum())
    return highs.getObjectiveValue(), DEMAND + DEVIATION * highs.vals(z)


def timed(method, n):
    """The CPU seconds of a whole process, and its optimum or None."""

    def spent():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    done = subprocess.run([sys.executable, __file__, method, str(n)], stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode > 0:
        sys.exit(f"{method} failed on {n} sites.")
    return spent() - before, None if done.returncode else float(done.stdout)


METHODS = {"rcli": with_rcli, "plain": plain}


def main(arguments):
    if arguments and arguments[0] in METHODS:
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
        print(METHODS[arguments[0]](shipping_costs(int(arguments[1]))))
        return
    header("Sites", "rcli", "Its optimum", "Plain", "Its optimum")
    for n in map(int, arguments or (8, 12, 16, 20)):
        cells = []
        for method in METHODS:
            seconds, optimum = timed(method, n)
            cells += [f"stopped at {CPU_SECONDS} s", ""] if optimum is None else [f"{seconds:.1f} s", f"{optimum:.1f}"]
        row(n, *cells)


if __name__ == "__main__":
    main(sys.argv[1:])

"""A production plan whose names take any form, for the tests of stages."""

import numpy as np
from scipy.optimize import linprog

MONTHS = ["Nov", "Dec", "Jan", "Feb"]


def plan_text(periods, form="{kind}_{p}_{t}", products=(1, 2), cyclic=False, cumulative=False, shuffled=False):
    """Each product's stock links its periods, which are given in order of time. Costs and demands rise."""
    costs = []
    rows = []
    for p in products:
        bal, make, stock = ([form.format(kind=kind, p=p, t=t) for t in periods] for kind in ("bal", "make", "stock"))
        for k in range(len(periods)):
            costs.append(f"+ {1 + 0.02 * k} {make[k]}")
            if cumulative:
                rows.append(f"{bal[k]}: {' + '.join(make[: k + 1])} >= {100 * (k + 1)}")
                continue
            costs.append(f"+ 0.3 {stock[k]}")
            carried = f" + {stock[k - 1]}" if k or cyclic else ""
            rows.append(f"{bal[k]}: {make[k]} - {stock[k]}{carried} = {100 + 10 * k}")
    if shuffled:  # as PuLP sorts them
        costs.sort(key=lambda cost: cost.split()[-1])
        rows.sort()
    return "\n ".join(["Minimize", "obj:", *costs]) + "\n ".join(["\nSubject To", *rows]) + "\nEnd\n"


def plan_sidecar(form="{kind}_*_{stage}", lag=1, **top):
    bal, make, stock = (form.replace("{kind}", kind) for kind in ("bal", "make", "stock"))
    return {
        "norm": "linf",
        **top,
        "uncertain": [{"constraints": bal, "relative": 0.1, "parts": ["constant"]}],
        "adjustable": [{"variables": make, "lag": lag}, {"variables": stock}],
    }


def guaranteed_cost(count):
    """The best guarantee for one product, by an LP over the corners of the box, with `make` a period behind.

    The unknowns are the guarantee, then for each period a level and a slope for each demand.
    """
    demand = 100 + 10 * np.arange(count)
    rows = []
    limits = []
    for corner in np.ndindex(*[2] * count):
        z = 2 * np.array(corner) - 1
        make = np.zeros((count, 1 + count * (count + 1)))
        for k in range(count):
            make[k, 1 + k * (count + 1) :][: k + 1] = [1, *z[:k]]
        made = make.cumsum(axis=0)
        sold = (demand * (1 + 0.1 * z)).cumsum()
        cost = (1 + 0.02 * np.arange(count)) @ make + 0.3 * made.sum(axis=0)
        cost[0] = -1
        rows += [*-make, *-made, cost]
        limits += [*np.zeros(count), *-sold, 0.3 * sold.sum()]
    return linprog(np.eye(len(cost))[0], rows, limits, bounds=(None, None)).fun

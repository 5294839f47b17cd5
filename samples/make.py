"""Write the samples that aren't typed by hand. All figures are made up."""

from pathlib import Path

import h5py
import numpy as np

HERE = Path(__file__).parent


def portfolio():
    returns = [0.081, 0.094, 0.072, 0.105, 0.058, 0.036, 0.047, 0.063]
    loadings = np.array(
        [
            [0.145, 0.172, 0.128, 0.186, 0.084, -0.012, 0.035, 0.096],
            [-0.01, -0.025, 0.008, 0.015, 0.041, 0.056, 0.049, 0.022],
            [0.006, -0.018, 0.024, 0.066, 0.012, -0.004, 0.009, 0.088],
        ]
    )
    own = [0.03, 0.065, 0.045, 0.09, 0.07, 0.012, 0.025, 0.11]
    rows = np.vstack([np.ones(8), np.zeros(8), loadings, np.diag(own)])
    entries = [f"{i} {j} {rows[i, j]:g}" for i, j in zip(*rows.nonzero(), strict=True)]
    items = [
        ["# Eight funds, fully invested, with a cap on volatility. See portfolio.yaml.", "VER", 1],
        ["OBJSENSE", "MAX"],
        ["VAR", "8 1", "L+ 8"],
        ["CON", "13 2", "L= 1", "Q 12"],
        ["OBJACOORD", 8, *(f"{j} {value}" for j, value in enumerate(returns))],
        ["ACOORD", len(entries), *entries],
        ["BCOORD", 2, "0 -1", "1 0.11"],
    ]
    (HERE / "portfolio.cbf").write_text("\n\n".join("\n".join(map(str, item)) for item in items) + "\n")
    errors = np.zeros((6, 12, 8))
    for factor, exposure in enumerate(loadings):
        errors[2 * factor, 1 + factor] = 0.015 * exposure  # the factor's volatility is misjudged
        errors[2 * factor + 1, 1 + factor] = 0.002 * np.sign(exposure - exposure.mean())  # or the spread of exposures
    with h5py.File(HERE / "portfolio.h5", "w") as file:
        file["loadings/coefficients"] = errors
        file["returns/direction"], file["returns/variable"] = np.divmod(np.arange(24), 8)
        file["returns/value"] = 0.02 * loadings.ravel()


def truss():
    nodes = np.array([(1, 0), (1, 1), (2, 0), (2, 1), (0, 0), (0, 1)])  # The last two are fixed to the wall.
    bars = [(4, 0), (5, 1), (0, 2), (1, 3), (0, 1), (2, 3), (4, 1), (5, 0), (0, 3), (1, 2)]
    lengths, entries = [], ["0 1 1 1 -2", "0 1 1 7 1"]
    for number, (start, end) in enumerate(bars, 1):
        span = nodes[end] - nodes[start]
        lengths.append(length := np.hypot(*span))
        strain = np.zeros((6, 2))
        strain[start], strain[end] = -span / length, span / length
        stiffness = np.triu(np.outer(strain[:4], strain[:4]) / length)
        entries += [
            f"{number} 1 {i + 2} {j + 2} {stiffness[i, j]:.8g}" for i, j in zip(*stiffness.nonzero(), strict=True)
        ]
        entries += [f"{number} 2 {number} {number} 1", f"0 2 {number} {number} 0.1"]
    head = [
        "* The lightest ten-bar cantilever. See truss.yaml.",
        "10",
        "2",
        "9 -10",
        " ".join(f"{x:.8g}" for x in lengths),
    ]
    (HERE / "truss.dat-s").write_text("\n".join(head + entries) + "\n")


def funds():
    """Weekly returns in percent, with heavy tails and one market factor."""
    means = {"World": 0.42, "Europe": 0.34, "Emerging": 0.5, "Property": 0.3, "Gold": 0.2, "Bonds": 0.1}
    exposure, own = np.array([1.6, 1.7, 2.0, 1.1, -0.3, -0.1]), np.array([0.5, 0.7, 1.5, 1.2, 1.6, 0.5])
    random, count = np.random.default_rng(3), 800
    shocks = random.standard_normal((count, 1)) * exposure + random.standard_normal((count, 6)) * own
    returns = list(means.values()) + shocks * np.sqrt(2 / random.chisquare(4, (count, 1)))
    weeks = np.datetime64("2010-01-08") + 7 * np.arange(count)
    rows = [",".join([str(week), *(f"{value:.2f}" for value in row)]) for week, row in zip(weeks, returns, strict=True)]
    for name, part in (("returns.csv", rows[:520]), ("later.csv", rows[520:])):
        (HERE / name).write_text("\n".join([",".join(["Week", *means]), *part, ""]))
    lines = [
        "\\ Six funds, with at most 40 % in each. The returns are in percent a week.",
        "Maximize",
        " return: " + " + ".join(f"{mean} share({name})" for name, mean in means.items()),
        "Subject To",
        " invested: " + " + ".join(f"share({name})" for name in means) + " = 1",
        "Bounds",
        *(f" share({name}) <= 0.4" for name in means),
        "End",
    ]
    (HERE / "funds.lp").write_text("\n".join([*lines, ""]))


def plan():
    """Two products over six months, with regular time, overtime and stock."""
    demand = {"bikes": [310, 420, 560, 640, 590, 400], "trailers": [90, 120, 180, 210, 170, 110]}
    cost, hours, start = {"bikes": 180, "trailers": 240}, {"bikes": 2.5, "trailers": 4}, {"bikes": 60, "trailers": 20}
    months = range(1, 7)
    costs = [f"{cost[p]} make_{p}_{t} + {cost[p] / 40:g} stock_{p}_{t}" for p in demand for t in months]
    lines = ["\\ A production plan for six months. See plan.yaml.", "Minimize", " cost:"]
    lines += [f"  + {terms}" for terms in [*costs, *(f"22 overtime_{t}" for t in months)]] + ["Subject To"]
    for p, t in ((p, t) for p in demand for t in months):
        before, wanted = (f" + stock_{p}_{t - 1}", demand[p][t - 1]) if t > 1 else ("", demand[p][0] - start[p])
        lines.append(f" demand_{p}_{t}: make_{p}_{t}{before} - stock_{p}_{t} = {wanted}")
    for t in months:
        lines.append(f" hours_{t}: {' + '.join(f'{hours[p]} make_{p}_{t}' for p in demand)} - overtime_{t} <= 1800")
    lines += ["Bounds", *(f" overtime_{t} <= 500" for t in months)]
    lines += [f" stock_{p}_{t} <= 250" for p in demand for t in months]
    (HERE / "plan.lp").write_text("\n".join([*lines, "End", ""]))


if __name__ == "__main__":
    plan()
    funds()
    portfolio()
    truss()

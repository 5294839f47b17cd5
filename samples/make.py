"""Write the samples that aren't typed by hand: portfolio.cbf, portfolio.h5 and truss.dat-s. All figures are made up."""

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


if __name__ == "__main__":
    portfolio()
    truss()

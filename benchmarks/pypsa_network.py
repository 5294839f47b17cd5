"""Export a PyPSA network once for each of several years of made-up wind, demand and fuel prices.

    python benchmarks/pypsa_network.py FOLDER [--years 12] [--snapshots 6]

It needs pypsa, and not rcli. The files are year_2001.lp, year_2002.lp, ...
docs/how-to/export-a-model.md has their sidecar.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

FIRST_YEAR = 2001
HOURS_A_YEAR = 8760
PEAK_DEMAND = {"north": 300.0, "south": 700.0}  # MW
GAS_EFFICIENCY = 0.41
COAL_EFFICIENCY = 0.37


def network(year: int, snapshots: int) -> pypsa.Network:
    """Two buses and a line. Wind and gas capacity are to be chosen, and the year seeds the weather and the prices."""
    random = np.random.default_rng(year)
    daily = np.sin(2 * np.pi * np.arange(snapshots) / snapshots)
    wind = np.clip(0.4 - 0.1 * daily + random.normal(0, 0.08) + random.normal(0, 0.08, snapshots), 0, 1)
    demand = 0.8 + 0.15 * daily + random.normal(0, 0.03) + random.normal(0, 0.02, snapshots)
    gas_price = 30 * random.lognormal(0, 0.2)
    coal_price = 12 * random.lognormal(0, 0.1)

    grid = pypsa.Network()
    # Numbered snapshots give each year the same names, and `{stage}` something to read.
    grid.set_snapshots(pd.RangeIndex(snapshots))
    grid.snapshot_weightings = grid.snapshot_weightings * (HOURS_A_YEAR / snapshots)
    grid.add("Carrier", "AC")
    for bus, peak in PEAK_DEMAND.items():
        grid.add("Bus", bus)
        grid.add("Load", bus, bus=bus, p_set=peak * demand)
    grid.add("Line", "tie", bus0="north", bus1="south", x=0.1, r=0.01, s_nom=400)
    grid.add("Generator", "wind", bus="north", p_nom_extendable=True, capital_cost=110_000, p_max_pu=wind)
    grid.add("Generator", "coal", bus="north", p_nom=250, marginal_cost=coal_price / COAL_EFFICIENCY)
    gas_cost = gas_price / GAS_EFFICIENCY
    grid.add("Generator", "gas", bus="south", p_nom_extendable=True, capital_cost=50_000, marginal_cost=gas_cost)
    return grid


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--years", type=int, default=12)
    parser.add_argument("--snapshots", type=int, default=6)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for year in range(FIRST_YEAR, FIRST_YEAR + arguments.years):
        model = network(year, arguments.snapshots).optimize.create_model(include_objective_constant=False)
        model.to_file(arguments.folder / f"year_{year}.lp", explicit_coordinate_names=True, progress=False)


if __name__ == "__main__":
    main()

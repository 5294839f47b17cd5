"""Write the files beside this one: one small model as PuLP 3.3, Pyomo 6.11 and linopy 0.10 export it, at several data.

It needs those tools and highspy. test_tool_exports.py takes the model's numbers from here, and needs none of them.
The folder pypsa is from `benchmarks/pypsa_network.py FOLDER --years 4 --snapshots 2`, with PyPSA 1.4.
"""

from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
PERMIT = 600
FUEL = 19_000


class Data(NamedTuple):
    gas: float = 30
    leak: float = 0.1
    efficiency: float = 0.37
    demand: float = 1
    fee: float = 0
    year: int = 2019

    @property
    def days(self):
        return [f"{self.year}-01-01", f"{self.year}-01-02"]

    @property
    def needs(self):
        return [self.demand * 1e5 / 7, self.demand * 2e5 / 13]

    def cost(self, gas, oil):
        return self.gas / 3.412141633 * gas + 47 / 3 * oil

    def leaked(self, gas):
        return self.leak / 3.6 * gas

    def burnt(self, gas):
        return 1 / self.efficiency / 3.6 * gas


CASES = {
    "base": Data(),
    "gas0": Data(gas=0),
    "gas41": Data(gas=41),
    "leak0": Data(leak=0),
    "leak13": Data(leak=0.13),
    "efficiency371": Data(efficiency=0.371),
    "efficiency372": Data(efficiency=0.372),
    "next_year": Data(year=2020, demand=1.1),
    "fee": Data(fee=1000 / 7),
}


def with_pulp(data, path):
    import pulp

    model = pulp.LpProblem("heat")
    gas, oil = ([pulp.LpVariable(f"{fuel}_{day}", 0) for day in data.days] for fuel in ("gas", "oil"))
    model += data.cost(sum(gas), sum(oil))
    model += data.leaked(sum(gas)) <= PERMIT, "permit"
    model += data.burnt(sum(gas)) <= FUEL, "fuel"
    for k, day in enumerate(data.days):
        model += gas[k] + oil[k] >= data.needs[k], f"need_{day}"
    (model.writeLP if path.suffix == ".lp" else model.writeMPS)(str(path))


def with_pyomo(data, path, symbolic=True):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.gas = pyo.Var(data.days, domain=pyo.NonNegativeReals)
    model.oil = pyo.Var(data.days, domain=pyo.NonNegativeReals)
    gas = sum(model.gas.values())
    model.cost = pyo.Objective(expr=data.cost(gas, sum(model.oil.values())) + data.fee)
    model.permit = pyo.Constraint(expr=data.leaked(gas) <= PERMIT)
    model.fuel = pyo.Constraint(expr=data.burnt(gas) <= FUEL)
    needs = dict(zip(data.days, data.needs, strict=True))
    model.need = pyo.Constraint(data.days, rule=lambda _, day: model.gas[day] + model.oil[day] >= needs[day])
    model.write(str(path), io_options={"symbolic_solver_labels": symbolic})


def with_linopy(data, path):
    import linopy
    import pandas as pd

    model = linopy.Model()
    days = pd.Index(data.days, name="day")
    gas, oil = (model.add_variables(0, coords=[days], name=fuel) for fuel in ("gas", "oil"))
    model.add_objective(data.cost(gas.sum(), oil.sum()))
    model.add_constraints(data.leaked(gas.sum()) <= PERMIT, name="permit")
    model.add_constraints(data.burnt(gas.sum()) <= FUEL, name="fuel")
    model.add_constraints(gas + oil >= pd.Series(data.needs, days), name="need")
    model.to_file(path, explicit_coordinate_names=True, progress=False)


COMMON = ["base.lp", "gas0.lp", "gas41.mps", "leak0.lp", "leak13.mps", "next_year.lp"]
FILES = {
    "pulp": (with_pulp, [*COMMON, "next_year.mps", "efficiency371.lp", "efficiency372.mps"]),
    "pyomo": (with_pyomo, [*COMMON, "fee.lp", "fee.mps"]),
    "linopy": (with_linopy, [*COMMON, "leak0.mps"]),
    "numbered": (lambda data, path: with_pyomo(data, path, False), ["base.lp", "gas0.lp", "gas41.lp"]),
}

if __name__ == "__main__":
    for folder, (export, names) in FILES.items():
        (HERE / folder).mkdir(exist_ok=True)
        for name in names:
            path = HERE / folder / name
            export(CASES[path.stem], path)

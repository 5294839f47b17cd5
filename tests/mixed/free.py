"""What a case means under free recourse: one copy of each waiting variable for each thing that it can see."""

import cvxpy as cp
import numpy as np

from mixed import direct
from mixed.case import Error


class Copies:
    """It stands where `direct.Rules` does. With `foresight`, every variable sees every error."""

    def __init__(self, case, x, foresight=False):
        self.case = case
        self.x = x
        self.foresight = foresight
        self.copies = {}

    def at(self, errors):
        x = dict(self.x)
        for name, variable in self.case.variables.items():
            seen = direct.sees(self.case, name) | (self.foresight and not variable.integer)
            if seen.any():
                x[name] = self.copies.setdefault((name, tuple(errors[seen].round(10))), cp.Variable())
        return direct.evaluate(self.case, x, errors)


def suits(case):
    """Whether rcli must solve it. Over a set, that takes two stages, a polytope and a linear recourse."""
    waiting = [name for name in case.variables if direct.sees(case, name).any()]
    if "adjustable" not in case.sidecar or case.scenarios is not None:
        return "adjustable" in case.sidecar
    two_stages = all(direct.sees(case, name).all() for name in waiting)
    return two_stages and not (direct.is_round(case) or direct.aims_at_the_mean(case) or case.squares)


def with_uncertain_recourse(case, random):
    """A further error moves a coefficient of a waiting variable, which rules would refuse."""
    name = "p9"
    waiting = [each for each in case.numbers if each[1] and case.variables[each[1]].waits and each[0] != "define"]
    if case.scenarios is None or "h.csv" not in case.files or not waiting:
        return
    row, variable = waiting[random.integers(len(waiting))]
    place = {"objective": True} if row == direct.OBJECTIVE else {"constraint": row}
    place |= {"variable": variable, "factor": 0.1 * case.unit_of((row, variable))}
    case.sidecar.setdefault("parameters", {})[name] = {"value": 0, "places": [place]}
    case.sidecar["uncertain"].append({"parameters": name, "history": "h.csv"})
    case.errors.append(Error(name, {(row, variable): 0.1}, 1.0))
    column = random.uniform(-1, 1, len(case.scenarios))
    case.scenarios = np.column_stack([case.scenarios, column])
    lines = zip(case.files["h.csv"].splitlines(), [name, *column.tolist()], strict=True)
    case.files["h.csv"] = "".join(f"{line},{cell}\n" for line, cell in lines)

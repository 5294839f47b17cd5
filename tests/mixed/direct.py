"""What a case means: its constraints at each vertex or scenario, or with a norm for each row of a round set."""

import itertools

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag
from scipy.stats import norm

from mixed.case import NEVER, OBJECTIVE


def spread(case):
    return block_diag(*case.blocks)


def is_round(case):
    return case.sidecar.get("norm", "l2") == "l2"


def points(case):
    """The scenarios, or the vertices of the set, as rows of errors."""
    if case.scenarios is not None:
        return case.scenarios
    count = len(case.errors)
    omega = case.sidecar["omega"]
    faces = [(weights @ spread(case), bound) for weights, bound in case.limits]
    if case.sidecar["norm"] in ("linf", "budget"):
        faces += [(row, omega) for row in np.vstack([np.eye(count), -np.eye(count)])]
    if case.sidecar["norm"] in ("l1", "budget"):
        faces += [(signs, omega * case.sidecar.get("gamma", 1)) for signs in itertools.product((1, -1), repeat=count)]
    P, q = (np.array(part, float) for part in zip(*faces, strict=True))
    corners = np.array(list(itertools.combinations(range(len(q)), count)))
    corners = corners[np.abs(np.linalg.det(P[corners])) > 1e-9]
    z = np.linalg.solve(P[corners], q[corners][..., None])[..., 0]
    z = z[(z @ P.T <= q + 1e-10).all(axis=1)]
    return z[np.unique(z.round(8) + 0.0, axis=0, return_index=True)[1]] @ spread(case).T


def sees(case, name):
    """Which errors are known when the variable is decided."""
    item = case.variables[name].waits
    stage = np.array([error.stage for error in case.errors])
    if item is None or "stage" not in item:
        return np.full(len(stage), item is not None)
    past = sorted({each for each in stage.tolist() if each <= item["stage"] - item.get("lag", 0) and each != NEVER})
    return np.isin(stage, past[-item.get("memory", len(past)) :])


def aims_at_the_mean(case):
    may_choose = "adjustable" in case.sidecar or case.scenarios is not None
    return may_choose and case.sidecar.get("aim") == "expected"


def chances(case):
    weights = np.ones(len(case.scenarios)) if case.weights is None else case.weights
    return weights / weights.sum()


def evaluate(case, x, errors):
    """The cost to minimise, and the slack of each end of each row and bound. An equality's must be zero."""
    numbers = case.numbers_at(errors)
    values = {row: sum(numbers.get((row, name), 0) * x[name] for name in x) for row in case.rows}
    cost = case.sense * (values.pop(OBJECTIVE) + numbers[OBJECTIVE, None])
    cost = cost + sum(weight * x[name] ** 2 for name, weight in case.squares.items())
    slacks = {}
    for name, value in values.items():
        row = case.rows[name]
        excess = value - numbers[name, None]
        slacks[name, row.sense] = -excess if row.sense == "<=" else excess
        if row.width is not None:
            slacks[name, "far"] = excess + row.width
    for name in x:
        if (f"lower:{name}", None) in numbers:
            slacks[f"lower:{name}", ">="] = x[name] - numbers[f"lower:{name}", None]
            slacks[f"upper:{name}", "<="] = numbers[f"upper:{name}", None] - x[name]
    return cost, slacks


class Rules:
    """x + slopes·errors, as numbers or as CVXPY's variables."""

    def __init__(self, case, x, slopes):
        self.case = case
        self.x = x
        self.slopes = slopes

    def at(self, errors):
        x = {
            name: value + self.slopes[name] @ errors if name in self.slopes else value for name, value in self.x.items()
        }
        return evaluate(self.case, x, errors)

    def linearised(self):
        """The cost and the slacks at zero error, and how far each moves for a unit of each z."""
        cost, slacks = self.at(np.zeros(len(self.case.errors)))
        moved = [self.at(column) for column in spread(self.case).T]
        slopes = {end: [each[end] - slack for _, each in moved] for end, slack in slacks.items()}
        return cost, [each - cost for each, _ in moved], slacks, slopes


def radius(case, row, shares):
    """Of a round set. Under `joint`, epsilon is split into so many shares."""
    if "omega" in case.sidecar:
        return case.sidecar["omega"]
    ends = 2 if row in case.rows and case.rows[row].width else 1
    return norm.isf(case.sidecar["epsilon"] / ends / (shares if case.sidecar["joint"] else 1))


def optimum(case, shares, reacts=True, recourse=None):
    """In the file's units; None if the case is infeasible. Each value of an integer is tried in turn.

    `recourse` makes what stands in place of the rules.
    """
    x = {name: cp.Parameter() if variable.integer else cp.Variable() for name, variable in case.variables.items()}
    slopes = {
        name: cp.multiply(sees(case, name), cp.Variable(len(case.errors)))
        for name in x
        if reacts and sees(case, name).any()
    }
    rules = recourse(case, x) if recourse else Rules(case, x, slopes)
    cost, constraints = _on_a_ball(case, rules, shares) if is_round(case) else _at_points(case, rules)
    problem = cp.Problem(cp.Minimize(cost), constraints)
    integers = {name: range(each.lower, each.upper + 1) for name, each in case.variables.items() if each.integer}
    best = np.inf
    for values in itertools.product(*integers.values()):
        for name, value in zip(integers, values, strict=True):
            x[name].value = value
        with np.errstate(invalid="ignore"):  # CVXPY multiplies infinite bounds by zero.
            best = min(best, _least_cost(problem, has_cones=is_round(case) or bool(case.squares)))
    return None if best == np.inf else case.sense * best * case.rows[OBJECTIVE].unit


def _least_cost(problem, has_cones):
    """Equalities that contradict each other can make Clarabel fail or report an optimum, so HiGHS looks first."""
    if not has_cones:
        return problem.solve("HIGHS")
    equalities = [each for each in problem.constraints if isinstance(each, cp.constraints.Equality)]
    if equalities and cp.Problem(cp.Minimize(0), equalities).solve("HIGHS") == np.inf:
        return np.inf
    return problem.solve("CLARABEL")


def _at_points(case, rules):
    outcomes = [rules.at(errors) for errors in points(case)]
    constraints = []
    for end in outcomes[0][1]:
        slacks = cp.hstack([slacks[end] for _, slacks in outcomes])
        constraints.append(slacks == 0 if end[1] == "=" else slacks >= 0)
    costs = cp.hstack([cost for cost, _ in outcomes])
    if case.sidecar.get("aim") == "cvar":
        threshold = cp.Variable()
        worst = threshold + chances(case) @ cp.pos(costs - threshold) / case.sidecar["tail"]
        weight = case.sidecar["risk_weight"]
        return (1 - weight) * (chances(case) @ costs) + weight * worst, constraints
    if not aims_at_the_mean(case):
        return cp.max(costs), constraints
    return (rules.at(np.zeros(len(case.errors)))[0] if case.scenarios is None else chances(case) @ costs), constraints


def _on_a_ball(case, rules, shares):
    """The squares must not react, so that the cost is linear in the errors."""
    cost, _, slacks, slopes = rules.linearised()
    constraints = []
    for (row, end), slack in slacks.items():
        moves = cp.hstack(slopes[row, end])
        constraints += [slack == 0, moves == 0] if end == "=" else [slack >= radius(case, row, shares) * cp.norm(moves)]
    if aims_at_the_mean(case):
        return cost, constraints
    squares, case.squares = case.squares, {}
    moves = cp.hstack(rules.linearised()[1])
    case.squares = squares
    return cost + radius(case, OBJECTIVE, shares) * cp.norm(moves), constraints


def reported_rules(case, report):
    """rcli's plan, in natural units."""
    x = {name: report["solution"][name] / variable.unit for name, variable in case.variables.items()}
    slopes = {}
    for name, rule in report.get("rules", {}).items():
        assert rule.keys() <= {error.label for error, seen in zip(case.errors, sees(case, name), strict=True) if seen}
        slopes[name] = (
            np.array([rule.get(error.label, 0) * error.unit for error in case.errors]) / case.variables[name].unit
        )
    return Rules(case, x, slopes)

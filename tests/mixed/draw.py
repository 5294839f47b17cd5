"""Draw a model, its errors, and its set."""

import numpy as np
from scipy.linalg import sqrtm

from mixed.case import NEVER, OBJECTIVE, Case, Error, Row, Variable

MOST_ERRORS = 4


def draw(seed):
    random = np.random.default_rng(seed)
    case = Case()
    draw_model(case, random)
    if random.random() < 0.3:
        pick(random, [add_scenarios, add_scenarios, add_exported_scenarios])(case, random)
    else:
        while not case.errors or (len(case.errors) < MOST_ERRORS - 1 and random.random() < 0.7):
            pick(random, SOURCES)(case, random)
        choose_set(case, random)
    if random.random() < 0.4:
        case.sidecar["aim"] = "expected"
    if waiting(case) and random.random() < 0.3:
        name_the_stages(case)
    if case.scenarios is not None and random.random() < 0.5:
        weigh_the_scenarios(case, random)
    if case.scenarios is not None and random.random() < 0.5:
        tail = pick(random, [0.05, 0.3, 0.6, 1])
        case.sidecar |= {"aim": "cvar", "tail": tail, "risk_weight": pick(random, [0, 0.4, 1, 1])}
    return case


def weigh_the_scenarios(case, random):
    """Some weights are zero. Only one of the items names them."""
    case.weights = random.permutation(np.append(random.integers(0, 4, len(case.scenarios) - 1), 2.5))
    item = pick(random, [item for item in case.sidecar["uncertain"] if "history" in item])
    if item["history"] != "h.csv":
        item["history"] = item["history"] | {"weights": case.weights.tolist()}
        return
    cells = ["chance", *case.weights.tolist()]
    lines = case.files["h.csv"].splitlines()
    case.files["h.csv"] = "".join(f"{cell},{line}\n" for cell, line in zip(cells, lines, strict=True))
    item["history"] = {"file": "h.csv", "weights": "chance"}


def name_the_stages(case):
    names = ["Nov", "Dec", "Jan"]
    case.sidecar["stages"] = names
    for key in ("uncertain", "adjustable"):
        case.sidecar[key] = [
            item | ({"stage": names[item["stage"] - 1]} if "stage" in item else {}) for item in case.sidecar[key]
        ]


def pick(random, choices):
    return choices[random.integers(len(choices))]


# The model


def draw_model(case, random):
    """A point `inside` meets every row with some room, so that most cases are feasible."""
    awkward = random.random() < 0.7

    def unit():
        return float(10 ** random.uniform(-3, 4)) if awkward else 1.0

    for k in range(random.integers(2, 4)):
        integer = k == 0 and random.random() < 0.2
        case.variables[f"x{k}"] = Variable(pick(random, [0, -3]), 6, 1.0 if integer else unit(), integer)
    for k in range(pick(random, [0, 1, 2, 3])):
        case.variables[f"y{k}"] = Variable(pick(random, [0, -4]), 9, unit(), waits=draw_sight(random, f"y{k}"))
    inside = {name: 2.0 if each.integer else random.uniform(2, 4) for name, each in case.variables.items()}
    for name, variable in case.variables.items():
        case.numbers[f"lower:{name}", None] = variable.lower
        case.numbers[f"upper:{name}", None] = variable.upper

    def add_row(name, row, holds):
        case.rows[name] = row
        for variable in holds:
            case.numbers[name, variable] = random.uniform(0.5, 2) * pick(random, [1, 1, -1])
        return sum(case.numbers[name, variable] * inside[variable] for variable in holds)

    names = list(case.variables)
    add_row(OBJECTIVE, Row(pick(random, ["min", "max"]), unit()), names)
    case.numbers[OBJECTIVE, None] = random.uniform(-5, 5)
    for k in range(random.integers(2, 5)):
        row = Row(pick(random, ["<=", ">="]), unit())
        if row.sense == "<=" and random.random() < 0.3:
            row.width = random.uniform(6, 9)
        value = add_row(f"r{k}", row, random.choice(names, random.integers(2, len(names) + 1), replace=False).tolist())
        case.numbers[f"r{k}", None] = value + random.uniform(2, 3) * (1 if row.sense == "<=" else -1)
    for k, name in enumerate(waiting(case)):
        if random.random() < 0.5:
            holds = dict.fromkeys([name, pick(random, names)])
            case.numbers[f"e{k}", None] = add_row(f"e{k}", Row("=", unit()), holds)
    if waiting(case):
        case.sidecar["adjustable"] = [case.variables[name].waits for name in waiting(case)]
    if random.random() < 0.25:
        add_squares(case, random)


def draw_sight(random, name):
    if random.random() < 0.5:
        return {"variables": name}
    item = {"variables": name, "stage": pick(random, [1, 2, 3])}
    if random.random() < 0.3:
        item["lag"] = 1
    if random.random() < 0.3:
        item["memory"] = 1
    return item


def add_squares(case, random):
    """A square of a plain variable, or of a free one that an equality defines, which `expand` may substitute."""
    if random.random() < 0.4:
        case.squares["x1"] = random.uniform(0.1, 0.5)
        return
    waits = {"variables": "t"} if waiting(case) and random.random() < 0.6 else None
    case.variables["t"] = Variable(-np.inf, np.inf, case.variables["x1"].unit, waits=waits)
    case.rows["define"] = Row("=", case.rows["r0"].unit)
    case.numbers |= {("define", "t"): 1.0, ("define", "x1"): random.uniform(0.5, 2), ("define", None): 4.0}
    case.squares["t"] = random.uniform(0.1, 0.5)
    case.sidecar["expand"] = pick(random, [True, "squares"])
    if waits:
        case.sidecar["adjustable"].append(waits)


def waiting(case):
    return [name for name, variable in case.variables.items() if variable.waits]


# The errors


def certain_numbers(case):
    """Those that may still be made uncertain."""
    taken = {number for error in case.errors for number in error.moves}

    def may_move(row, variable):
        if ":" in row:
            return not case.variables[row.split(":")[1]].integer and not row.endswith(":one")
        if case.rows[row].sense == "=" and not waiting(case):
            return False
        return variable is None or not case.variables[variable].waits

    return [number for number in case.numbers if number not in taken and may_move(*number)]


def some_numbers(case, random, count, bounds=True):
    numbers = [number for number in certain_numbers(case) if bounds or ":" not in number[0]]
    # Right-hand sides come more often, as they do for users.
    weights = np.array([3.0 if variable is None and ":" not in row else 1.0 for row, variable in numbers])
    return [numbers[k] for k in random.choice(len(numbers), count, replace=False, p=weights / weights.sum())]


def label_of(number):
    row, variable = number
    return f"{row}:{variable}" if variable else row


def selector(numbers):
    """The keys of an item that selects the rows and bounds of these numbers."""
    item = {}
    for row in dict.fromkeys(row for row, _ in numbers):
        if row == OBJECTIVE:
            item["objective"] = True
        elif ":" in row:
            side, name = row.split(":")
            item.setdefault(f"{side}_bounds", []).append(name)
        else:
            item.setdefault("constraints", []).append(row)
    return item


def add_item(case, random, item, errors, block):
    if waiting(case) and random.random() < 0.8:
        item["stage"] = pick(random, [1, 1, 2])
    for error in errors:
        error.stage = item.get("stage", NEVER)
    case.sidecar["uncertain"].append(item)
    case.errors += errors
    case.blocks.append(np.atleast_2d(block))


def own_errors(case, numbers):
    return [Error(label_of(number), {number: 1.0}, case.unit_of(number)) for number in numbers]


def size_for(random, number):
    return random.uniform(0.05, 0.2) if number[1] else random.uniform(0.2, 0.7)


def shift_constant_to_zero(case, row):
    """A variable that its bounds fix at 1 takes over the right-hand side."""
    case.variables.setdefault("one", Variable(1, 1, 1.0))
    case.numbers |= {
        ("lower:one", None): 1,
        ("upper:one", None): 1,
        (row, "one"): -case.numbers[row, None],
        (row, None): 0,
    }


def add_relative_or_absolute(case, random):
    (number,) = some_numbers(case, random, 1)
    if number == (OBJECTIVE, None) and case.sidecar.get("expand") == "squares":
        return  # The part `constant` would take in the constant under the square too.
    item = selector([number]) | {"parts": ["coefficients" if number[1] else "constant"]}
    if number[1]:
        item["variables"] = number[1]
    elif ":" not in number[0] and number[0] != OBJECTIVE and random.random() < 0.2:
        shift_constant_to_zero(case, number[0])
        item["include_zeros"] = True
    delta = size_for(random, number)
    if case.numbers[number] and random.random() < 0.5:
        item["relative"] = delta / abs(case.numbers[number])
    else:
        item["absolute"] = delta * case.unit_of(number)
    add_item(case, random, item, own_errors(case, [number]), delta)


def change(case, number, delta):
    return ({"variable": number[1]} if number[1] else {}) | {"delta": delta * case.unit_of(number)}


def export(case, moves, stem="export"):
    """The name of another export of the model, whose numbers differ by these moves."""
    name = f"{stem}{len(case.exports)}.lp"
    case.exports[name] = moves
    return name


def may_export(case, numbers):
    """Under `expand: squares`, an export's change to `define` is data of the square, and t then follows it."""
    substituted = case.sidecar.get("expand") == "squares" and not case.variables["t"].waits
    return not (substituted and any(row == "define" for row, _ in numbers))


def add_entry(case, random):
    (number,) = some_numbers(case, random, 1, bounds=False)
    delta = size_for(random, number)
    item = selector([number]) | {"entries": [change(case, number, delta)]}
    if random.random() < 0.4 and may_export(case, [number]):
        item = {"entries": {"model": export(case, {number: delta * pick(random, [1, -1])})}}
    add_item(case, random, item, own_errors(case, [number]), delta)


def add_direction(case, random):
    moves = {
        number: size_for(random, number) * pick(random, [1, -1]) for number in some_numbers(case, random, 2, False)
    }
    if random.random() < 0.4 and may_export(case, moves):
        name = export(case, moves)
        add_item(case, random, {"directions": {"models": name}}, [Error(name.removesuffix(".lp"), moves, 1.0)], 1.0)
        return
    lists = 1 + sum(isinstance(item.get("directions"), str) for item in case.sidecar["uncertain"])
    lines = [f"0,{row},{name or ''},{delta * case.unit_of((row, name))!r}" for (row, name), delta in moves.items()]
    case.files[f"d{lists}.csv"] = "\n".join(["direction,constraint,variable,delta", *lines, ""])
    add_item(case, random, {"directions": f"d{lists}.csv"}, [Error(f"directions{lists}#0", moves, 1.0)], 1.0)


def new_parameter(case, random):
    """It is 10 in natural units."""
    name = f"p{len(case.errors)}"
    unit = pick(random, [1.0, 1e-3, 250.0])
    moves = {number: size_for(random, number) * pick(random, [1, -1]) for number in some_numbers(case, random, 2)}
    places = []
    for (row, variable), move in moves.items():
        side, _, bounded = row.partition(":")
        place = (
            {f"{side}_bound": bounded} if bounded else {"objective": True} if row == OBJECTIVE else {"constraint": row}
        )
        places.append(
            place
            | ({"variable": variable} if variable else {})
            | {"factor": move * case.unit_of((row, variable)) / unit}
        )
    stated = {"places": places}
    if random.random() < 0.4 and may_export(case, moves):
        files = {step: export(case, {number: step * move for number, move in moves.items()}) for step in (0.5, -1)}
        stated = {"models": [{"file": file, "value": (10 + step) * unit} for step, file in files.items()]}
    case.sidecar.setdefault("parameters", {})[name] = {"value": 10 * unit, **stated}
    return Error(name, moves, unit)


def add_parameter(case, random):
    error = new_parameter(case, random)
    add_item(case, random, {"parameters": error.label, "relative": 0.08}, [error], 0.8)


def table(labels, rows):
    return "\n".join([",".join(labels), *(",".join(map(repr, row)) for row in rows.tolist()), ""])


def add_covariance(case, random):
    numbers = some_numbers(case, random, 2)
    errors = own_errors(case, numbers)
    deviation = np.array([size_for(random, number) for number in numbers])
    rho = random.uniform(-0.8, 0.8)
    correlation = np.array([[1, rho], [rho, 1]])
    written = deviation * [error.unit for error in errors]
    name = f"c{len(case.errors)}.csv"
    case.files[name] = table([error.label for error in errors], correlation * np.outer(written, written))
    add_item(case, random, selector(numbers) | {"covariance": name}, errors, deviation[:, None] * sqrtm(correlation))


def add_idle_objective(case, random):
    """The objective is selected, and stays certain."""
    if not any(row == OBJECTIVE for error in case.errors for row, _ in error.moves):
        case.sidecar["uncertain"].append({"objective": True, "entries": [{"variable": "x0", "delta": 0}]})


def add_implemented(case, random):
    name = pick(random, ["x0", "x2"])
    coefficients = {number: value for number, value in case.numbers.items() if number[1] == name}
    if not coefficients or not coefficients.keys() <= set(certain_numbers(case)):
        return
    if random.random() < 0.5:
        error = Error(f"implemented:{name}", coefficients, 1.0)
        add_item(case, random, {"implemented": name, "relative": 0.05}, [error], 0.05)
        return
    constants = {(row, None): value if row == OBJECTIVE else -value for (row, _), value in coefficients.items()}
    unit = case.variables[name].unit
    # The coefficients are listed so that no later error takes them.
    error = Error(f"implemented:{name}", dict.fromkeys(coefficients, 0.0) | constants, unit)
    add_item(case, random, {"implemented": name, "absolute": 0.2 * unit}, [error], 0.2)


SOURCES = [
    add_relative_or_absolute,
    add_entry,
    add_direction,
    add_parameter,
    add_covariance,
    add_idle_objective,
    add_implemented,
]


def add_exported_scenarios(case, random):
    errors = own_errors(case, some_numbers(case, random, random.integers(1, MOST_ERRORS + 1)))
    numbers = [number for error in errors for number in error.moves]
    if not may_export(case, numbers):
        add_scenarios(case, random)
        return
    sizes = [size_for(random, number) for number in numbers]
    case.scenarios = random.uniform(-1, 1.5, (random.integers(2, 7), len(sizes))) * sizes
    for row in case.scenarios:
        export(case, dict(zip(numbers, row, strict=True)), "year")
    add_item(case, random, {"history": {"models": "year*.lp"}}, errors, np.eye(len(errors)))
    case.sidecar["norm"] = "scenarios"


def add_scenarios(case, random):
    """One history, whose rows need not surround the model's numbers, and may move together."""
    values = []
    for _ in range(random.integers(1, MOST_ERRORS + 1)):
        if random.random() < 0.25:
            error = new_parameter(case, random)
            item = {"parameters": error.label}
            values.append(10.0)
        else:
            (number,) = some_numbers(case, random, 1)
            (error,) = own_errors(case, [number])
            item = selector([number])
            values.append(case.numbers[number])
        add_item(case, random, item | {"history": "h.csv"}, [error], 1.0)
    sizes = [min(size_for(random, number) for number in error.moves) for error in case.errors]
    rows = random.uniform(-1, 1.5, (random.integers(2, 7), len(sizes)))
    if random.random() < 0.3:
        rows[:, -1] = rows[:, 0]
    case.scenarios = rows * sizes
    units = [error.unit for error in case.errors]
    case.files["h.csv"] = table([error.label for error in case.errors], (case.scenarios + values) * units)
    case.sidecar["norm"] = "scenarios"
    # Each item takes every column of the rows that it selects, and the last of them gives the stage.
    for error in case.errors:
        for item in case.sidecar["uncertain"]:
            if "parameters" not in item and error.label[0] != "p" and selector(error.moves).items() <= item.items():
                error.stage = item.get("stage", NEVER)


# The set


def choose_set(case, random):
    kind = pick(random, ["linf", "l1", "budget", "l2", "epsilon"])
    if kind == "epsilon":
        case.sidecar |= {"epsilon": pick(random, [0.05, 0.15]), "joint": bool(random.random() < 0.5)}
        case.options["calibrate"] = bool(random.random() < 0.3)
        return
    case.sidecar |= {"norm": kind, "omega": pick(random, [0.5, 1.0, 1.5]), "distribution": "normal"}
    if kind == "budget":
        case.sidecar["gamma"] = pick(random, [1, 1.5, 2])
    if kind != "l2" and random.random() < 0.5:
        for _ in range(random.integers(1, 3)):
            add_limit(case, random)


def add_limit(case, random):
    chosen = random.choice(len(case.errors), random.integers(1, len(case.errors) + 1), replace=False)
    weights = np.zeros(len(case.errors))
    weights[chosen] = random.uniform(0.5, 2, len(chosen))
    limit = {"sum": {case.errors[k].label: float(weights[k] / case.errors[k].unit) for k in chosen}}
    for key, sign in pick(random, [[("at_most", 1)], [("at_least", -1)], [("at_most", 1), ("at_least", -1)]]):
        bound = pick(random, [0.0, 0.1, 0.3])
        limit[key] = sign * bound
        case.limits.append((sign * weights, bound))
    case.sidecar.setdefault("limits", []).append(limit)

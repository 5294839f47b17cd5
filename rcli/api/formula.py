"""A record of `shown` as lines of algebra."""

from __future__ import annotations

from rcli.runtime.reports import Report

_RELATIONS = ("<=", ">=", "=")
_ROWS = {*_RELATIONS, "free", "min", "max"}
_CONES = {
    "soc": "second-order",
    "rotated soc": "rotated second-order",
    "exp": "exponential",
    "dual exp": "dual exponential",
    "pow": "power",
    "dual pow": "dual power",
}


def formula(record: Report, most: int | None = None) -> list[str]:
    """`most` limits the terms of a sum, the directions of a number, and the members."""
    kind = record["kind"]
    members = record["members"]
    letter = "f" if kind in _ROWS else "m"
    if kind in _ROWS:
        head = _row(record, most)
    elif kind == "psd":
        head = "m is positive semidefinite; it is symmetric, and entries not listed are 0"
        members = [member for member in members if member["terms"]]
    else:
        weights = f" with weights {record['weights']}" if "weights" in record else ""
        head = f"m is in the {_CONES[kind]} cone{weights}"
    lines = [f"{record['name']}: {head}"]
    for member in members[:most]:
        at = member["at"] if isinstance(member["at"], list) else [member["at"]]
        lines.append(f"  {letter}{at} = {_sum(member['terms'], most)}")
    if most is not None and len(members) > most:
        lines.append(f"  ... {len(members) - most:,} more")
    return lines


def _row(record: Report, most: int | None) -> str:
    kind = record["kind"]
    terms = record["terms"]
    constant: Report = {"value": 0.0, "delta": None, "directions": {}}
    if kind in _RELATIONS and terms and not terms[-1]["variables"]:
        *terms, constant = terms
    if record["members"]:
        sign = -1 if kind in (">=", "max") else 1
        terms = [{"variables": ["||f||^2"], "value": sign, "delta": None, "directions": {}}, *terms]
    left = _sum(terms, most)
    if kind not in _RELATIONS:
        return f"{left} (free)" if kind == "free" else f"{kind}imise {left}"

    def side(shift: float) -> str:
        directions = {label: -delta for label, delta in constant["directions"].items()}
        return _number(constant | {"value": shift - constant["value"], "directions": directions}, most)

    if "width" not in record:
        text = f"{left} {kind} {side(0)}"
    elif kind == "<=":
        text = f"{side(-record['width'])} <= {left} <= {side(0)}"
    else:
        text = f"{side(0)} <= {left} <= {side(record['width'])}"
    return f"if {record['if']['variable']} = {record['if']['is']}: {text}" if "if" in record else text


def _sum(terms: list[Report], most: int | None) -> str:
    words = []
    for term in terms[:most]:
        number = _number(term, most)
        variables = term["variables"]
        product = f"{variables[0]}^2" if len(variables) == 2 and len(set(variables)) == 1 else " * ".join(variables)
        size = number.removeprefix("-")
        words.append("-" if number.startswith("-") else "+")
        words.append(product if product and size == "1" else f"{size} {product}".rstrip())
    if not words:
        return "0"
    if most is not None and len(terms) > most:
        words.append(f"+ ... {len(terms) - most:,} more")
    return ("-" if words[0] == "-" else "") + " ".join(words[1:])


def _number(number: Report, most: int | None) -> str:
    words = [f"{number['value'] + 0.0:.10g}"]
    if number["delta"] is not None:
        words.append(f"± {number['delta']:.6g}")
    directions = list(number["directions"].items())
    words += [f"{'-' if delta < 0 else '+'} {abs(delta):.6g} z[{label}]" for label, delta in directions[:most]]
    if most is not None and len(directions) > most:
        words.append(f"+ ... {len(directions) - most:,} more")
    return words[0] if len(words) == 1 else f"({' '.join(words)})"

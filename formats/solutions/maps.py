"""Solutions in JSON or in memory: a map, our own report, a pandas Series and Gurobi's JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from formats.errors import InputError
from formats.solutions.found import Named, Values, damaged, no_solution, number

SLOPE = "slope("  # how the name of a decision rule's coefficient starts
_MOST_DIGITS = 18  # of a whole number that fits in 64 bits
_GUROBI_UNSOLVABLE = {"3": "infeasible", "4": "infeasible or unbounded", "5": "unbounded"}


def looks_like_json(text: str) -> bool:
    return bool(re.match(r"\s*(\{|\[[\s\S]*\]\s*$)", text))


def read_json(text: str, path: str) -> Named | None:
    if not looks_like_json(text):
        return None
    content = load_json(text, path)
    if isinstance(content, list):
        raise InputError("This JSON is a list. Give a map from names to numbers, as Series.to_json() does.", path)
    return from_mapping(content, path)


def load_json(text: str, path: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content = {}
        for key, value in pairs:
            if key in content:
                raise InputError(f"'{key}' is given twice. Keep one value.", path)
            content[key] = value
        return content

    try:
        return json.loads(text, object_pairs_hook=without_repeats, parse_int=_integer)
    except json.JSONDecodeError as error:
        raise InputError(f"This is not valid JSON: {error.msg}.", path, error.lineno) from None
    except RecursionError:
        raise InputError("This JSON is nested too deeply. Give a map from names to numbers.", path) from None


def _integer(word: str) -> float:
    """A long one becomes a float, since a huge int would overflow when it is converted later."""
    return int(word) if len(word) <= _MOST_DIGITS else float(word)


def flat_rules(rules: Mapping[str, Mapping[str, Any]]) -> Iterable[tuple[str, Any]]:
    """The rules' slopes as pairs of a name and a value."""
    for variable, rule in rules.items():
        for label, slope in rule.items():
            yield slope_name(variable, label), slope


def slope_name(variable: str, label: str) -> str:
    return f"{SLOPE}{variable}|{label})"


def from_mapping(content: Mapping[str, Any], path: str) -> Named:
    if isinstance(content.get("SolutionInfo"), Mapping):
        return _gurobi(content, path)
    if isinstance(content.get("data"), list):
        return from_pairs(_series(content, path), path)
    # A variable may be called `solution` too.
    if "solution" in content and not isinstance(content["solution"], int | float | np.number | str):
        return _report(content, path)
    return from_pairs(content.items(), path)


def _report(report: Mapping[str, Any], path: str) -> Named:
    """The report of `rcli solve`."""
    if not isinstance(report["solution"], Mapping):
        raise InputError(f"This report holds no solution; its status is {report.get('status')}.", path)
    objective = report["objective"] if isinstance(report.get("objective"), int | float) else None
    rules = report.get("rules") or {}
    if not isinstance(rules, Mapping) or not all(isinstance(rule, Mapping) for rule in rules.values()):
        raise InputError("Its `rules` must map each variable to its slopes, by label.", path)
    adjustable = report.get("adjustable")
    aim = adjustable.get("aim") if isinstance(adjustable, Mapping) else None
    return Named(_checked([*report["solution"].items(), *flat_rules(rules)], path), objective=objective, aim=aim)


def from_pairs(pairs: Iterable[tuple[Any, Any]], path: str) -> Named:
    return Named(_checked(pairs, path))


def _checked(pairs: Iterable[tuple[Any, Any]], path: str) -> Values:
    """The pairs as names and floats. Refuses a value that is no finite number."""
    values = []
    for name, value in pairs:
        if isinstance(value, str) and re.fullmatch(r"\s*[-+]?[\d.][-+\d.,eE]*\s*", value):
            raise InputError(f"The value of '{name}' is in quotes, so it is text. Write {value} without them.", path)
        is_real = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
        if not is_real or not abs(value) < float("inf"):
            raise InputError(f"The value of '{name}' is not a finite number. Give a map from names to numbers.", path)
        values.append((str(name).encode(errors="replace").decode(), float(value)))
    return values


def _series(content: Mapping[str, Any], path: str) -> Iterable[tuple[Any, Any]]:
    """The pairs of a pandas Series that was saved with the orientation `split` or `table`."""
    index = content.get("index")
    data = content["data"]
    if isinstance(index, list) and len(index) == len(data):
        return zip(index, data, strict=True)
    if "schema" in content and all(isinstance(row, Mapping) and len(row) == 2 for row in data):
        return [tuple(row.values()) for row in data]
    raise InputError("Its `data` doesn't pair one name with each value. Save one Series with to_json().", path)


def _gurobi(content: Mapping[str, Any], path: str) -> Named:
    """Gurobi's JSON, in which older versions quote every number."""
    info = content["SolutionInfo"]
    variables = content.get("Vars", [])
    status = str(info.get("Status"))
    is_empty = str(info.get("SolCount")) == "0" or not ("ObjVal" in info or variables)
    if status in _GUROBI_UNSOLVABLE or is_empty:
        raise no_solution(path, _GUROBI_UNSOLVABLE.get(status, status))
    if not isinstance(variables, list) or not all(isinstance(one, Mapping) and "X" in one for one in variables):
        raise damaged("Expected `Vars` to list variables, each with its `X`.", path)
    if not all("VarName" in one for one in variables):
        raise InputError("A variable has no `VarName`. Set Gurobi's JSONSolDetail to 1, or write a .sol file.", path)
    values = _checked(((one["VarName"], number(str(one["X"]), path)) for one in variables), path)
    tagged = any("VTag" in one for one in variables)  # Then it leaves out the untagged, whatever their values.
    objective = number(str(info["ObjVal"]), path) if isinstance(info.get("ObjVal"), int | float | str) else None
    return Named(values, omits_zeros=not tagged, objective=objective, open_ended=True)

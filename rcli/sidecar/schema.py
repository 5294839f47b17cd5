"""The JSON Schema of the sidecar, for editors. `rcli schema` prints it; the tests hold it to the parser."""

from __future__ import annotations

from typing import Any

from rcli.choices import BOUNDS, DISTRIBUTIONS, METHODS, NORM_NAMES, PARTS

Schema = dict[str, Any]
# YAML 1.1 loads 1e-3 and 1% as text, and 001 or NO as anything but.
_NUMBER_AS_TEXT = r"^[+-]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)? ?%?$"
_NAME = {"type": ["string", "number", "boolean"]}
_POSITION = {"type": "integer", "minimum": 0}


def _number(description: str, **limits: float) -> Schema:
    return {"description": description, "type": ["number", "string"], "pattern": _NUMBER_AS_TEXT, **limits}


def _list(element: Schema, **limits: int) -> Schema:
    return {"type": "array", "items": element, "minItems": 1, **limits}


def _either(description: str, *options: Schema) -> Schema:
    return {"description": description, "anyOf": list(options)}


def _object(properties: Schema, *required: str) -> Schema:
    return {"type": "object", "properties": properties, "required": list(required), "additionalProperties": False}


def _flag(description: str) -> Schema:
    return {"description": description, "type": "boolean"}


def schema() -> Schema:
    vector, text = _list(_number("An element.")), {"type": "string"}
    change = _object(
        {
            "variable": {"description": "Left out for the constant term.", **_NAME},
            "at": _either(
                "A member of a cone, a row of a factor, or [i, j] in a matrix.", _POSITION, _list(_POSITION, maxItems=2)
            ),
            "delta": _number("What is added to the number that stands in the file."),
        },
        "delta",
    )
    source = _object({"file": text, "group": {"description": "May hold {name}.", **_NAME}}, "file")
    shared = {
        "norm": {"description": "The shape of the uncertainty set.", "enum": list(NORM_NAMES)},
        "p": _number("The exponent of the lp norm.", minimum=1),
        "omega": _number("The size of the set.", minimum=0),
        "epsilon": _number("The probability of violation allowed.", exclusiveMinimum=0, exclusiveMaximum=1),
        "gamma": _number("The budget: how many errors may be at their largest.", minimum=0),
        "distribution": {"description": "Of the independent errors.", "enum": list(DISTRIBUTIONS)},
        "bound": {"description": "The smallest proven bound, or Theorem 2 alone.", "enum": list(BOUNDS)},
        "method": {"description": "`scaled` is cheaper for matrix inequalities.", "enum": list(METHODS)},
        "center": _either("The point V strictly inside the cone.", vector, _list(vector)),
        "expand": _flag("Replace a cone's defined variables by their definitions."),
        "lambda": _number("The balance of a quadratic row's cone.", exclusiveMinimum=1e-100),
        "parts": _either("Which numbers are uncertain.", {"enum": list(PARTS)}, _list({"enum": list(PARTS)})),
        "skip_round": _flag("Leave fractions with a denominator up to 100 certain."),
    }
    item = _object(
        {
            "constraints": _either("Names, or patterns with * and ?.", _NAME, _list(_NAME)),
            "objective": _flag("Select the objective."),
            "relative": _number("Each nonzero has Δ = this share of it.", minimum=0),
            "absolute": _number("Each nonzero has this Δ.", minimum=0),
            "variables": _either("Whose coefficients `relative` and `absolute` touch.", _NAME, _list(_NAME)),
            "entries": _either("A Δ for each entry: a list, or a CSV or HDF5 file.", _list(change), text, source),
            "directions": _either(
                "Changes that move together: a list of lists, or an HDF5 file.", _list(_list(change)), text, source
            ),
            "factor": _either(
                "The A of ‖Ax‖².", _list(vector), text, _object({"file": text, "group": text, "dataset": text}, "file")
            ),
            **shared,
        }
    )
    item["anyOf"] = [{"required": [key]} for key in ("relative", "absolute", "entries", "directions")]
    top = {
        "version": {"const": 1},
        "joint": _flag("`epsilon` covers all constraints together."),
        "uncertain": _list(item),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "rcli sidecar",
        **_object(top | shared, "uncertain"),
    }

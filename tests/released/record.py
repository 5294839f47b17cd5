"""Pin a release: `python record.py < commands.txt`, run in its folder, writes the pins and the interface there.

A pin keeps a command's exit code, the keys of its report, and the figures that don't depend on a solver's choices.
"""

import inspect
import json
import sys
from pathlib import Path

from click.testing import CliRunner

import rcli
from rcli.cli.commands import cli

BY_USERS_NAMES = {"solution", "rules", "decisions", "worst_errors", "directions"}
FIGURES = {
    *("status", "objective", "nominal_objective", "guaranteed_objective", "static_objective", "joint_bound"),
    *("class", "size", "selection", "tables", "limited", "adjustable", "sees", "numbers", "safe", "proven", "waiting"),
}
FIGURES_OF_A_ROW = {"name", "directions", "norm", "method", "omega", "bound", "safe", "proven", "status", "objective"}


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for element in value for path in key_paths(element, prefix)}
    if not isinstance(value, dict):
        return set()
    paths = {prefix + key for key in value}
    for key in value.keys() - BY_USERS_NAMES:
        paths |= key_paths(value[key], f"{prefix}{key}.")
    return paths


def figures(report):
    found = {key: value for key, value in report.items() if key in FIGURES}
    rows = report.get("points", report.get("constraints", []))
    rows = [{key: value for key, value in row.items() if key in FIGURES_OF_A_ROW} for row in rows]
    return found | {"rows": sorted(rows, key=lambda row: row.get("name", ""))}


def run(command):
    result = CliRunner().invoke(cli, command.split(), catch_exceptions=False)
    report = json.loads(result.stdout or "{}")
    keys = sorted(key_paths(report))
    return {"command": command, "exit": result.exit_code, "keys": keys, "figures": figures(report)}


def describe_option(parameter):
    default = parameter.default if isinstance(parameter.default, str | int | float) else None
    found = {"required": parameter.required, "default": default, "choices": getattr(parameter.type, "choices", [])}
    if parameter.param_type_name == "argument":
        return found
    return found | {"flag": parameter.is_flag, "default": bool(default) if parameter.is_flag else default}


def describe_command(command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    return {
        "arguments": [describe_option(each) for each in arguments],
        "options": {flag: describe_option(each) for each in options for flag in each.opts + each.secondary_opts},
    }


def describe_function(function):
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in inspect.signature(function).parameters.values()
    ]


def interface():
    functions = {name: getattr(rcli, name) for name in rcli.__all__ if name.islower()}
    functions |= {"Counterpart.write": rcli.Counterpart.write, "Counterpart.report": rcli.Counterpart.report}
    return {
        "names": rcli.__all__,
        "commands": {name: describe_command(command) for name, command in cli.commands.items()},
        "functions": {name: describe_function(function) for name, function in functions.items()},
    }


if __name__ == "__main__":
    runs = [run(line.strip()) for line in sys.stdin]
    key_sets = sorted({tuple(each["keys"]) for each in runs})
    for each in runs:
        each["keys"] = key_sets.index(tuple(each["keys"]))  # a line of keys.txt, as many runs share them
    Path("keys.txt").write_text("".join(" ".join(keys) + "\n" for keys in key_sets))
    Path("runs.jsonl").write_text("".join(json.dumps(each) + "\n" for each in runs))
    Path("interface.json").write_text(json.dumps(interface()) + "\n")

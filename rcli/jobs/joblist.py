"""Read a job list and expand its globs and grids."""

from __future__ import annotations

import glob
import hashlib
import itertools
import json
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from formats.files import COMPRESSORS, PathLike
from formats.registry import READABLE, WRITABLE
from rcli.sidecar.keys import Use, keys_for
from rcli.sidecar.kinds import Choice, Flag, Kind, Number, Text, Version, Whole
from rcli.sidecar.tree import Node
from rcli.sidecar.yaml_file import load

_VERSION = Version(1, "job lists")
_MOST_JOBS = 1_000_000
_SECONDS = Number(0, strict=True)
_SETTINGS = {name: key.kind for name, key in keys_for(Use.JOB).items()}
# A grid's axes nest in this order, which decides each job's shard. Any other setting follows these.
_OUTER_AXES = ["omega", "epsilon", "gamma", "norm", "p", "bound", "method", "distribution"]
_OPTIONS: dict[str, Kind] = {
    **{name: _SETTINGS[name] for name in [*_OUTER_AXES, *_SETTINGS]},
    "from": Choice(READABLE),
    "solver": Text(),
    "time_limit": _SECONDS,
    "refine": Whole(),
    "calibrate": Flag(),
}
_VERIFY_OPTIONS: dict[str, Kind] = {
    "nominal": Flag(),
    "samples": Whole(),
    "seed": Whole(),
    "missing": Choice(["zero"]),
    "holds": Choice(["values", "errors"]),
    "tolerance": Number(0),
    "details": Whole(),
}
_COMMANDS: dict[str, dict[str, Kind]] = {
    "solve": _OPTIONS,
    "robustify": _OPTIONS | {"to": Choice(WRITABLE)},
    "verify": _OPTIONS | _VERIFY_OPTIONS,
}
_EVERY_OPTION = sorted({key for options in _COMMANDS.values() for key in options})
_FILES = ["problem", "sidecar", "solution", "history"]


@dataclass(frozen=True)
class Job:
    id: str
    command: str
    files: dict[str, str]  # problem, sidecar and solution, as the list names them
    output: str | None
    options: dict[str, Any]
    timeout: float | None
    folder: str  # what the paths are relative to

    def path(self, name: str) -> str:
        return os.path.join(self.folder, os.path.expanduser(name))


def read_jobs(path: PathLike) -> list[Job]:
    root = load(path)
    top = root.fields(["version", "jobs"])
    folder = os.path.abspath(os.path.dirname(path))
    if "version" in top:
        _VERSION.read(top["version"], folder)
    if "jobs" not in top or not top["jobs"].value:
        raise root.error("There is no job. Add a `jobs:` list; `rcli batch --help` has an example.")
    jobs: dict[str, Job] = {}
    writers: dict[str, str] = {}
    for node in top["jobs"].items():
        for job in _expand(node, folder):
            jobs[job.id] = job
            if job.output and writers.setdefault(os.path.normpath(job.path(job.output)), job.id) != job.id:
                raise node.error(
                    f"Two jobs would write '{job.output}'. Put {{problem}}, {{id}} or a key like {{epsilon}} in it."
                )
    return list(jobs.values())


def _command_and_fields(node: Node) -> tuple[str, dict[str, Node]]:
    node.key = "a job"
    fields = node.fields(["command", *_FILES, "output", "timeout", *_EVERY_OPTION])
    for key in ("command", "problem"):
        if key not in fields:
            raise node.error(f"This job needs a `{key}`.")
    command = fields["command"].choice(_COMMANDS)
    if command != "solve" and "sidecar" not in fields:
        raise node.error(f"A {command} job needs a `sidecar`.")
    for key, field in fields.items():
        foreign_option = key in _EVERY_OPTION and key not in _COMMANDS[command]
        if foreign_option or (key in ("solution", "history") and command != "verify"):
            raise field.error(f"`{key}` doesn't apply to a {command} job. Remove it.")
    return command, fields


def _expand(node: Node, folder: str) -> Iterator[Job]:
    command, fields = _command_and_fields(node)
    axes: dict[str, list[Any]] = {}
    for key in _FILES:
        if key in fields:
            axes[key] = [name for item in fields[key].items() for name in _matches(item.text(), folder)]
    for key, kind in _COMMANDS[command].items():
        if key in fields:
            axes[key] = [kind.read(item, folder) for item in fields[key].items()]
    if not 0 < math.prod(map(len, axes.values())) <= _MOST_JOBS:
        raise node.error(f"This grid must have from 1 to {_MOST_JOBS:,} jobs. Check for an empty or huge list.")
    timeout = _SECONDS.read(fields["timeout"], folder) if "timeout" in fields else None
    template = fields["output"].text() if "output" in fields else None
    for values in itertools.product(*axes.values()):
        options = dict(zip(axes, values, strict=True))
        # How long a job may take doesn't change what it is, so a rerun with more time keeps its finished results.
        identity = json.dumps(
            [command, template, {key: options[key] for key in options if key != "time_limit"}], sort_keys=True
        )
        id = hashlib.sha256(identity.encode()).hexdigest()[:16]
        files = {key: options.pop(key) for key in _FILES if key in options}
        words = options | {key: _stem(name) for key, name in files.items()} | {"id": id}
        output = _filled(fields["output"], words) if template else None
        yield Job(id, command, files, output, options, timeout, folder)


def _matches(pattern: str, folder: str) -> list[str]:
    """A pattern that matches nothing stays as it is, so that its job fails by name."""
    if os.path.exists(os.path.join(folder, pattern)):
        return [pattern]
    return sorted(glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True)) or [pattern]


def _stem(name: str) -> str:
    stem, extension = os.path.splitext(os.path.basename(name))
    return os.path.splitext(stem)[0] if extension in COMPRESSORS else stem


def _filled(node: Node, words: dict[str, Any]) -> str:
    def word(match: re.Match[str]) -> str:
        if match[1] not in words:
            raise node.error(f"`output` holds {match[0]}, which this job doesn't have. Use {', '.join(words)}.")
        value = words[match[1]]
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

    return re.sub(r"\{(\w*)\}", word, node.text())

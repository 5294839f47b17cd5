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

from formats import limits
from formats.files import COMPRESSORS, PathLike
from formats.registry import READABLE, WRITABLE
from rcli.choices import MATCHES
from rcli.sidecar.keys import Use, keys_for
from rcli.sidecar.kinds import Choice, Flag, Kind, Number, Text, Version, Whole
from rcli.sidecar.tree import Node
from rcli.sidecar.yaml_file import load

_VERSION = Version(1, "job lists")
_ID_DIGITS = 16  # of a hash in hexadecimal; results files hold these ids, so it must not change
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
    "models": Text(),  # One pattern names all the samples of one job.
    "match": Choice(MATCHES),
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
    files: dict[str, str]  # by their keys in _FILES, as the list names them
    output: str | None
    options: dict[str, Any]
    timeout: float | None
    folder: str  # what the paths are relative to

    def path(self, name: str) -> str:
        return os.path.join(self.folder, os.path.expanduser(name))

    @property
    def exports(self) -> list[str]:
        """The files that the option `models` names."""
        names = _matches(self.options["models"], self.folder) if "models" in self.options else []
        return [self.path(name) for name in names]


def read_jobs(path: PathLike) -> list[Job]:
    """The list's jobs, in its order. One that it names twice counts once."""
    root = load(path)
    top = root.fields(["version", "jobs"])
    folder = os.path.abspath(os.path.dirname(path))
    if "version" in top:
        _VERSION.read(top["version"], folder)
    if "jobs" not in top or not top["jobs"].value:
        raise root.error("There is no job. Add a `jobs:` list; `rcli batch --help` has an example.")
    jobs: dict[str, Job] = {}
    writer_of: dict[str, str] = {}  # the id of the job that writes each path
    for node in top["jobs"].items():
        for job in _expand(node, folder):
            jobs[job.id] = job
            if not job.output:
                continue
            writer = writer_of.setdefault(os.path.normpath(job.path(job.output)), job.id)
            if writer != job.id:
                cure = "Put {problem}, {id} or a key like {epsilon} in it."
                raise node.error(f"Two jobs would write '{job.output}'. {cure}")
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
        foreign_file = key in ("solution", "history") and command != "verify"
        if foreign_option or foreign_file:
            raise field.error(f"`{key}` doesn't apply to a {command} job. Remove it.")
    return command, fields


def _expand(node: Node, folder: str) -> Iterator[Job]:
    """A job for each point of the grid that an item of the list spans."""
    command, fields = _command_and_fields(node)
    axes = _axes(command, fields, folder)
    count = math.prod(map(len, axes.values()))
    if not count:
        raise node.error("This grid has no job. Check for an empty list.")
    limits.enforce("jobs", count, "The number of jobs in this grid", node.path, node.line)
    timeout = _SECONDS.read(fields["timeout"], folder) if "timeout" in fields else None
    template = fields["output"].text() if "output" in fields else None
    for values in itertools.product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        job_id = _job_id(command, template, point)
        files = {key: value for key, value in point.items() if key in _FILES}
        options = {key: value for key, value in point.items() if key not in _FILES}
        stems = {key: _stem(name) for key, name in files.items()}
        output = _filled(fields["output"], options | stems | {"id": job_id}) if template else None
        yield Job(job_id, command, files, output, options, timeout, folder)


def _axes(command: str, fields: dict[str, Node], folder: str) -> dict[str, list[Any]]:
    """The values that each file and option takes, outermost axis first."""
    axes: dict[str, list[Any]] = {}
    for key in _FILES:
        if key in fields:
            axes[key] = [name for item in fields[key].items() for name in _matches(item.text(), folder)]
    for key, kind in _COMMANDS[command].items():
        if key in fields:
            axes[key] = [kind.read(item, folder) for item in fields[key].items()]
    return axes


def _job_id(command: str, template: str | None, point: dict[str, Any]) -> str:
    # How long a job may take doesn't change what it is, so a rerun with more time keeps its finished results.
    defining = {key: value for key, value in point.items() if key != "time_limit"}
    identity = json.dumps([command, template, defining], sort_keys=True)
    return hashlib.sha256(identity.encode()).hexdigest()[:_ID_DIGITS]


def _matches(pattern: str, folder: str) -> list[str]:
    """The files that a glob names. One that matches nothing stays as it is, so that its job fails by name."""
    if os.path.exists(os.path.join(folder, pattern)):
        return [pattern]
    return sorted(glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True)) or [pattern]


def _stem(name: str) -> str:
    """A file's bare name: afiro for netlib/afiro.mps.gz."""
    stem, extension = os.path.splitext(os.path.basename(name))
    return os.path.splitext(stem)[0] if extension in COMPRESSORS else stem


def _filled(node: Node, words: dict[str, Any]) -> str:
    """The template of `output`, with each {key} replaced by its word."""

    def word(match: re.Match[str]) -> str:
        if match[1] not in words:
            raise node.error(f"`output` holds {match[0]}, which this job doesn't have. Use {', '.join(words)}.")
        value = words[match[1]]
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

    return re.sub(r"\{(\w*)\}", word, node.text())

"""Read a job list and expand its globs and grids."""

from __future__ import annotations

import glob
import hashlib
import itertools
import json
import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from formats.files import COMPRESSORS, PathLike
from formats.registry import READABLE, WRITABLE
from rcli.sidecar import tree
from rcli.sidecar.parse import SETTINGS
from rcli.sidecar.tree import Node

VERSION = 1
_MOST_JOBS = 1_000_000
_OPTIONS: dict[str, Callable[[Node], Any]] = {
    **{key: SETTINGS[key] for key in ("omega", "epsilon", "gamma", "norm", "p", "bound", "method", "distribution")},
    "from": lambda node: node.choice(READABLE),
    "solver": Node.text,
    "time_limit": lambda node: node.number(0, strict=True),
    "refine": Node.whole,
}
_COMMANDS: dict[str, dict[str, Callable[[Node], Any]]] = {
    "solve": _OPTIONS,
    "robustify": _OPTIONS | {"to": lambda node: node.choice(WRITABLE)},
    "verify": _OPTIONS | {"nominal": Node.flag, "samples": Node.whole, "seed": Node.whole},
}
_FILES = ["problem", "sidecar", "solution"]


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
    root = tree.load(path)
    top = root.fields(["version", "jobs"])
    if "version" in top and top["version"].number() != VERSION:
        raise top["version"].error(f"This rcli reads job lists of version {VERSION}. Upgrade rcli.")
    if "jobs" not in top or not top["jobs"].value:
        raise root.error("There is no job. Add a `jobs:` list; `rcli batch --help` has an example.")
    jobs: dict[str, Job] = {}
    writers: dict[str, str] = {}
    for node in top["jobs"].items():
        for job in _expand(node, os.path.abspath(os.path.dirname(path))):
            jobs[job.id] = job
            if job.output and writers.setdefault(os.path.normpath(job.path(job.output)), job.id) != job.id:
                raise node.error(
                    f"Two jobs would write '{job.output}'. Put {{problem}}, {{id}} or a key like {{epsilon}} in it."
                )
    return list(jobs.values())


def _expand(node: Node, folder: str) -> Iterator[Job]:
    node.key = "a job"
    every = {key for options in _COMMANDS.values() for key in options}
    fields = node.fields(["command", *_FILES, "output", "timeout", *sorted(every)])
    for key in ("command", "problem"):
        if key not in fields:
            raise node.error(f"This job needs a `{key}`.")
    command = fields["command"].choice(_COMMANDS)
    if command != "solve" and "sidecar" not in fields:
        raise node.error(f"A {command} job needs a `sidecar`.")
    parsers = _COMMANDS[command]
    for key in fields.keys() & (every - parsers.keys() | ({"solution"} if command != "verify" else set())):
        raise fields[key].error(f"`{key}` doesn't apply to a {command} job. Remove it.")
    axes = {
        key: [name for item in fields[key].items() for name in _matches(item.text(), folder)]
        for key in _FILES
        if key in fields
    }
    axes |= {key: [parsers[key](item) for item in fields[key].items()] for key in parsers if key in fields}
    if not 0 < math.prod(map(len, axes.values())) <= _MOST_JOBS:
        raise node.error(f"This grid must have from 1 to {_MOST_JOBS:,} jobs. Check for an empty or huge list.")
    timeout = fields["timeout"].number(0, strict=True) if "timeout" in fields else None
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
        return str(words[match[1]]).removesuffix(".0") if isinstance(words[match[1]], float) else str(words[match[1]])

    return re.sub(r"\{(\w*)\}", word, node.text())

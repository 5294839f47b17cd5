"""What a result was made from: the hashes of a job's inputs, and the versions of the software."""

from __future__ import annotations

import hashlib
import os
import platform
import stat
import uuid
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata

import rcli
from formats.errors import InputError
from formats.hdf5.detect import is_hdf5
from rcli.jobs.joblist import Job
from rcli.sidecar.parse import read_sidecar


@lru_cache(maxsize=1024)
def _digest(path: str, *stamp: int) -> str:
    """The file's SHA-256. `stamp` only keys the cache, so that a file that has changed is read again."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _hash(path: str) -> str | None:
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            # Hashing would drain a pipe, and its next content is unknown, so this matches no earlier result.
            return f"unhashed-{uuid.uuid4().hex}"
        return _digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return None


def _linked(path: str) -> list[str]:
    if not (os.path.isfile(path) and is_hdf5(path)):
        return []
    from formats.hdf5.links import linked_files

    return sorted(linked_files(path))


def _files_of_sidecar(sidecar: str) -> list[str]:
    """The files that a sidecar names, and those that they link to. A pipe is left unread, for the job."""
    if not os.path.isfile(sidecar):
        return []
    named = read_sidecar(sidecar).files
    return named + [linked for path in named for linked in _linked(path)]


def input_hashes(job: Job) -> dict[str, str | None]:
    """SHA-256 by role, and by relative path for the sidecar's files and those they link to. None if unreadable."""
    paths = {role: job.path(name) for role, name in job.files.items()}
    others = job.exports
    with suppress(InputError):  # The job itself reports a bad sidecar.
        others += _files_of_sidecar(paths.get("sidecar", ""))
    paths |= {os.path.join(".", os.path.relpath(path, job.folder)): path for path in others}
    return {name: _hash(path) for name, path in paths.items()}


@cache
def versions() -> dict[str, str]:
    found = {"rcli": rcli.__version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "clarabel", "highspy", "pyscipopt", "qics", "cvxpy"):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found

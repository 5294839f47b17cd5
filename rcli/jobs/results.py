"""The results file: one JSON line for each run of a job, safe to share between shards and to cut off at any point."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import orjson

from formats.errors import InputError
from formats.files import PathLike, write_errors
from formats.json_text import as_json
from rcli.runtime.reports import Report

_OPENING = b'{"id":'


class Results:
    def __init__(self, path: PathLike) -> None:
        self.path = os.fspath(path)

    @contextmanager
    def _locked(self) -> Iterator[IO[bytes]]:
        with write_errors(self.path), open(self.path, "a+b") as file:
            with suppress(ImportError, OSError):  # Some systems have no locks; there, give each shard its own file.
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX)
            yield file

    def latest(self) -> dict[str, Report]:
        """Each job's last record, without its report."""
        found = {}
        with self._locked() as file:
            file.seek(0)
            for number, line in enumerate(file, 1):
                if record := _parsed(line):
                    found[record["id"]] = record | {"report": None}
                elif line.strip(b"\0 \r\n") and not _is_ours(line):
                    raise InputError(
                        "This line is no result of `rcli batch`. Choose another file for -o.", self.path, number
                    )
            self._mend(file)
        return found

    def append(self, record: Report) -> None:
        with self._locked() as file:
            self._mend(file)
            file.write(as_json(record, indent=False))
            file.flush()
            os.fsync(file.fileno())

    @staticmethod
    def _mend(file: IO[bytes]) -> None:
        """Remove a last line that a kill cut short, or end it if only its newline is missing."""
        end = start = file.seek(0, os.SEEK_END)
        while start:
            position = file.seek(max(start - (1 << 16), 0))
            start = position + file.read(start - position).rfind(b"\n") + 1
            if start > position:
                break
        if start < end:
            file.seek(start)
            if _parsed(file.read()):
                file.write(b"\n")
            else:
                file.truncate(start)


def _is_ours(line: bytes) -> bool:
    start = line.strip(b"\0\r\n").replace(b" ", b"")[: len(_OPENING)]
    return _OPENING.startswith(start)


def _parsed(line: bytes) -> Report | None:
    try:
        record = orjson.loads(line)
    except orjson.JSONDecodeError:
        return None
    return record if isinstance(record, dict) and isinstance(record.get("id"), str) and "status" in record else None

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

_OPENING = b'{"id":'  # how every record starts
_BLOCK = 1 << 16  # bytes read at a time in the search for the last line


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
                elif line.strip(b"\0 \r\n") and not _starts_like_a_record(line):
                    message = "This line is no result of `rcli batch`. Choose another file for -o."
                    raise InputError(message, self.path, number)
            _mend_last_line(file)
        return found

    def append(self, record: Report) -> None:
        with self._locked() as file:
            _mend_last_line(file)
            file.write(as_json(record, indent=False))
            file.flush()
            os.fsync(file.fileno())


def _mend_last_line(file: IO[bytes]) -> None:
    """Remove a last line that a kill cut short, or end it if only its newline is missing."""
    end = file.seek(0, os.SEEK_END)
    start = _after_last_newline(file, end)
    if start == end:
        return
    file.seek(start)
    if _parsed(file.read()):
        file.write(b"\n")
    else:
        file.truncate(start)


def _after_last_newline(file: IO[bytes], end: int) -> int:
    """The position after the last newline before `end`, or 0 if there is none."""
    while end > 0:
        start = file.seek(max(end - _BLOCK, 0))
        newline = file.read(end - start).rfind(b"\n")
        if newline >= 0:
            return start + newline + 1
        end = start
    return 0


def _starts_like_a_record(line: bytes) -> bool:
    """Whether the line may be a record that was cut short. A crash may pad it with zeros."""
    start = line.strip(b"\0\r\n").replace(b" ", b"")[: len(_OPENING)]
    return _OPENING.startswith(start)


def _parsed(line: bytes) -> Report | None:
    """The record on this line, or None if it holds none."""
    try:
        record = orjson.loads(line)
    except orjson.JSONDecodeError:
        return None
    is_record = isinstance(record, dict) and isinstance(record.get("id"), str) and "status" in record
    return record if is_record else None

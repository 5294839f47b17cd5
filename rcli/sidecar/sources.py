"""Open each file that a sidecar names once."""

from __future__ import annotations

import io
import os
from contextlib import ExitStack
from typing import IO, TYPE_CHECKING

from formats.files import read_bytes, write_bytes
from rcli.sidecar.spec import FileSource, Listed

if TYPE_CHECKING:
    from rcli.sidecar.hdf5_source import Hdf5File


class Sources(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._files: dict[str, Hdf5File] = {}
        self._read: dict[tuple[str, str, bool], Listed] = {}
        self._piped: dict[str, bytes] = {}

    def content(self, path: str) -> bytes:
        """A pipe gives its content only once, so that is kept."""
        if os.path.isfile(path):
            return read_bytes(path)
        real = os.path.realpath(path)
        if real not in self._piped:
            self._piped[real] = read_bytes(path)
        return self._piped[real]

    def holds_hdf5(self, path: str) -> bool:
        return is_hdf5(path) if os.path.isfile(path) else _starts_as_hdf5(io.BytesIO(self.content(path)))

    def hdf5(self, path: str) -> Hdf5File:
        from rcli.sidecar.hdf5_source import Hdf5File

        if path not in self._files:
            self._files[path] = Hdf5File(path, None if os.path.isfile(path) else self._copy(path))
            self.callback(self._files[path].close)
        return self._files[path]

    def _copy(self, pipe: str) -> str:
        """HDF5 needs a file that it can seek in."""
        from tempfile import TemporaryDirectory

        content = self.content(pipe)
        copy = os.path.join(self.enter_context(TemporaryDirectory(prefix="rcli-")), os.path.basename(pipe))
        write_bytes(copy, [content])
        return copy

    def changes(self, source: Listed | FileSource, directions: bool, name: str = "") -> Listed:
        """What a source lists, with `name` for {name}. The same source always gives the same object."""
        if isinstance(source, Listed):
            return source
        group = "/" + (source.inside or "").replace("{name}", name).strip("/")
        key = os.path.realpath(source.path), group, directions
        if key not in self._read:
            if source.inside or self.holds_hdf5(source.path):
                self._read[key] = self.hdf5(source.path).changes(group, directions)
            else:
                from rcli.sidecar.csv_source import read_csv

                self._read[key] = read_csv(source.path, self.content(source.path), directions)
        return self._read[key]


def is_hdf5(path: str) -> bool:
    if path.lower().endswith((".h5", ".hdf5", ".hdf", ".mat")):
        return True
    try:
        with open(path, "rb") as file:
            return _starts_as_hdf5(file)
    except OSError:
        return False  # The CSV reader says why.


def _starts_as_hdf5(file: IO[bytes]) -> bool:
    """An old MATLAB file counts too, as the HDF5 reader has the advice for it."""
    if file.read(19).startswith((b"\x89HDF", b"MATLAB 5.0 MAT-file")):
        return True
    offset = 512
    size = file.seek(0, os.SEEK_END)
    while offset < size:  # A writer's own header may come first.
        file.seek(offset)
        if file.read(8) == b"\x89HDF\r\n\x1a\n":
            return True
        offset *= 2
    return False

"""Open each file that a sidecar names once. h5py is imported late, as most sidecars don't need it."""

from __future__ import annotations

import io
import os
from contextlib import ExitStack
from dataclasses import asdict
from typing import TYPE_CHECKING

from formats.files import read_bytes, write_bytes
from formats.hdf5.detect import has_hdf5_signature, is_hdf5
from formats.tables.dialect import Dialect
from rcli.sidecar.csv_source import read_changes
from rcli.sidecar.spec import FileSource, Listed
from rcli.sidecar.table_files import refuse_keys

if TYPE_CHECKING:
    from formats.hdf5.file import Hdf5File


class Sources(ExitStack):
    """The files of one run. They are closed when its `with` block ends."""

    def __init__(self) -> None:
        super().__init__()
        self._hdf5_files: dict[str, Hdf5File] = {}
        self._changes: dict[tuple[str, str, Dialect, bool], Listed] = {}
        self._piped: dict[str, bytes] = {}

    def content(self, path: str) -> bytes:
        """The bytes of a file. Those of a pipe are kept, as it gives them only once."""
        if os.path.isfile(path):
            return read_bytes(path)
        real = os.path.realpath(path)
        if real not in self._piped:
            self._piped[real] = read_bytes(path)
        return self._piped[real]

    def holds_hdf5(self, path: str) -> bool:
        if os.path.isfile(path):
            return is_hdf5(path)
        return has_hdf5_signature(io.BytesIO(self.content(path)))

    def hdf5(self, path: str) -> Hdf5File:
        from formats.hdf5.file import Hdf5File

        if path not in self._hdf5_files:
            copy = None if os.path.isfile(path) else self._seekable_copy(path)
            self._hdf5_files[path] = Hdf5File(path, copy)
            self.callback(self._hdf5_files[path].close)
        return self._hdf5_files[path]

    def _seekable_copy(self, pipe: str) -> str:
        """The path of a temporary file with the pipe's content."""
        from tempfile import TemporaryDirectory

        content = self.content(pipe)
        folder = self.enter_context(TemporaryDirectory(prefix="rcli-"))
        copy = os.path.join(folder, os.path.basename(pipe))
        write_bytes(copy, [content])
        return copy

    def changes(self, source: Listed | FileSource, directions: bool, name: str = "") -> Listed:
        """What a source lists, with `name` for {name}. The same source always gives the same object."""
        if isinstance(source, Listed):
            return source
        group = "/" + (source.inside or "").replace("{name}", name).strip("/")
        key = (os.path.realpath(source.path), group, source.dialect, directions)
        if key not in self._changes:
            self._changes[key] = self._read_changes(source, group, directions)
        return self._changes[key]

    def _read_changes(self, source: FileSource, group: str, directions: bool) -> Listed:
        if source.inside or self.holds_hdf5(source.path):
            from rcli.sidecar.hdf5_source import read_hdf5

            file = self.hdf5(source.path)
            refuse_keys(source.path, "an HDF5 file", **asdict(source.dialect))
            return read_hdf5(file, group, directions)
        return read_changes(source, self.content(source.path), directions)

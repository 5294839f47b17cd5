"""Open each file that a sidecar names once."""

from __future__ import annotations

import os
from contextlib import ExitStack
from typing import TYPE_CHECKING

from formats.errors import InputError
from rcli.sidecar.spec import FileSource, Listed

if TYPE_CHECKING:
    from rcli.sidecar.hdf5_source import Hdf5File


class Sources(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._files: dict[str, Hdf5File] = {}
        self._read: dict[tuple[str, str, bool], Listed] = {}

    def hdf5(self, path: str) -> Hdf5File:
        from rcli.sidecar.hdf5_source import Hdf5File

        if path not in self._files:
            self._files[path] = Hdf5File(path)
            self.callback(self._files[path].close)
        return self._files[path]

    def changes(self, source: Listed | FileSource, directions: bool, name: str = "") -> Listed:
        """What a source lists, with `name` for {name}. The same source always gives the same object."""
        if isinstance(source, Listed):
            return source
        group = "/" + (source.inside or "").replace("{name}", name).strip("/")
        key = os.path.realpath(source.path), group, directions
        if key not in self._read:
            if source.inside or _is_hdf5(source.path):
                self._read[key] = self.hdf5(source.path).changes(group, directions)
            elif directions:
                raise InputError(
                    "`directions` takes an HDF5 file, and this is none. CSV serves `entries`.", source.path
                )
            else:
                from rcli.sidecar.csv_source import read_csv

                self._read[key] = read_csv(source.path)
        return self._read[key]


def _is_hdf5(path: str) -> bool:
    if path.lower().endswith((".h5", ".hdf5", ".hdf", ".mat")):
        return True
    try:
        with open(path, "rb") as file:
            return file.read(4) == b"\x89HDF"
    except OSError:
        return False  # The CSV reader says why.

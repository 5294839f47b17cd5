"""Recognise an HDF5 file without loading h5py, which is slow to import."""

from __future__ import annotations

import os
from typing import IO

_EXTENSIONS = (".h5", ".hdf5", ".hdf", ".mat")
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OLD_MATLAB = b"MATLAB 5.0 MAT-file"
_SMALLEST_USER_BLOCK = 512  # bytes; a writer's own header takes this many, times a power of two


def is_hdf5(path: str) -> bool:
    """Whether the file's extension or its content says HDF5."""
    if path.lower().endswith(_EXTENSIONS):
        return True
    try:
        with open(path, "rb") as file:
            return has_hdf5_signature(file)
    except OSError:
        return False  # The reader that is tried next says why.


def has_hdf5_signature(file: IO[bytes]) -> bool:
    """Whether the content is HDF5. A damaged signature or an old MATLAB file counts, as that reader has the advice."""
    if file.read(len(_OLD_MATLAB)).startswith((_SIGNATURE[:4], _OLD_MATLAB)):
        return True
    offset = _SMALLEST_USER_BLOCK
    size = file.seek(0, os.SEEK_END)
    while offset < size:
        file.seek(offset)
        if file.read(len(_SIGNATURE)) == _SIGNATURE:
            return True
        offset *= 2
    return False

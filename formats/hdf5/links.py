"""Open HDF5 files and follow their links. HDF5 itself reads a missing part as zeros, so each part is checked here."""

from __future__ import annotations

import errno
import glob
import os
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

import h5py

FAILURES = (OSError, RuntimeError, KeyError, ValueError, TypeError)  # how h5py reports damage
_DEEPEST = 16  # HDF5's own limit on a chain of links
_HEADER_BYTES = 128  # MATLAB's header, the longest that names a file's writer
_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32013: "ZFP", 32015: "Zstandard"}


class UnreadableError(Exception):
    """A cause and its cure. The caller adds the file and the dataset."""


def open_file(path: str) -> Any:
    try:
        return h5py.File(path, "r")
    except FAILURES as error:
        raise UnreadableError(_why_unopened(path, error)) from None


def _why_unopened(path: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    name = os.path.basename(path)
    if code in (errno.EAGAIN, errno.EWOULDBLOCK):
        return f"'{name}' is locked by a program that has it open for writing. Close it there."
    if "unable to lock" in str(error).lower():
        return f"'{name}' can't be locked. If nothing is writing it, set HDF5_USE_FILE_LOCKING=FALSE."
    if "already open for write" in str(error):
        return f"'{name}' is locked: it is marked as open for writing. Close it there, or run `h5clear -s` on it."
    if code in (errno.EACCES, errno.ENOENT, errno.EISDIR):
        return f"Can't open '{name}': {os.strerror(code)}. Check the path and its permissions."
    if _is_old_mat_file(path):
        return "This .mat file is not HDF5, as none older than MATLAB's version 7.3 is. Use save(..., '-v7.3')."
    return f"Can't read '{name}' as HDF5: {error}. It may be damaged; write it again."


def first_bytes(path: str) -> bytes:
    """The start of a file, where its writer may have named itself. Empty if it can't be read."""
    with suppress(OSError), open(path, "rb") as file:
        return file.read(_HEADER_BYTES)
    return b""


def _is_old_mat_file(path: str) -> bool:
    start = first_bytes(path)
    if start.startswith(b"MATLAB 7.3") or h5py.is_hdf5(path):
        return False
    return start.startswith((b"MATLAB", b"# Created by Octave", b"Octave-1")) or path.lower().endswith(".mat")


def _locate(name: str, parent: str, variable: str) -> str:
    """The file that HDF5 takes a link in the file `parent` to mean, or else where it belongs.

    `variable` is the environment variable that lists the folders to try first.
    """
    folder = os.path.dirname(parent)
    if os.path.isabs(name) and os.path.exists(name):
        return name
    relative = os.path.basename(name) if os.path.isabs(name) else name
    prefixes = [prefix.replace("${ORIGIN}", folder or ".") for prefix in os.getenv(variable, "").split(os.pathsep)]
    for prefix in [*filter(None, prefixes), folder, "", os.path.dirname(os.path.realpath(parent))]:
        if glob.glob(_pattern(os.path.join(prefix, relative))):
            return os.path.join(prefix, relative)
    return os.path.join(folder, name)


def _pattern(path: str) -> str:
    return glob.escape(path).replace("%b", "[0-9]*")  # %b numbers the files of a growing virtual dataset


def follow(group: Any, name: str, depth: int = 0) -> Any:
    """The object at a path, or None if nothing has that name. A link that leads nowhere is refused."""
    if depth > _DEEPEST:
        raise UnreadableError("Its links form a loop. Link to the data itself.")
    found = group["/"] if name.startswith("/") else group
    for step in name.split("/"):
        if step in ("", "."):
            continue
        link = found.get(step, getlink=True) if isinstance(found, h5py.Group) else None
        if link is None:
            return None
        if isinstance(link, h5py.ExternalLink):
            path = _locate(link.filename, found.file.filename, "HDF5_EXT_PREFIX")
            found = _in_file(path, link.path, f"'{step}' is a link to", depth)
        elif isinstance(link, h5py.SoftLink):
            found = follow(found, link.path, depth + 1)
            if found is None:
                raise UnreadableError(f"'{step}' is a link to '{link.path}', which is missing. Mend the link.")
        else:
            found = found[step]
    return found


def _in_file(path: str, name: str, relation: str, depth: int) -> Any:
    """The object of this name in another file. `relation` opens the message if either is missing."""
    if not os.path.isfile(path):
        raise UnreadableError(f"{relation} the file '{path}', which is missing. Put it back, or copy its data in.")
    found = follow(open_file(path), name, depth + 1)  # The file closes with its last object.
    if found is None:
        raise UnreadableError(f"{relation} '{name}' in '{path}', which is missing. Put it back, or mend the link.")
    return found


def _virtual_sources(dataset: Any) -> Iterator[tuple[str, str]]:
    """The file and the name of each dataset that a virtual one takes data from."""
    if not dataset.is_virtual:
        return
    properties = dataset.id.get_create_plist()
    parent = dataset.file.filename
    sources = {
        (properties.get_virtual_filename(k), properties.get_virtual_dsetname(k).replace("%%", "%"))
        for k in range(properties.get_virtual_count())
    }
    for name, inside in sorted(sources):
        path = parent if name == "." else _locate(name.replace("%%", "%"), parent, "HDF5_VDS_PREFIX")
        if "%b" not in name + inside:
            yield path, inside
            continue
        # Counting up to the number of files found shows a gap, at which HDF5 would stop.
        for block in range(max(len(glob.glob(_pattern(path))), 1)):
            yield path.replace("%b", str(block)), inside.replace("%b", str(block))


def _raw_files(dataset: Any) -> Iterator[tuple[str, int]]:
    """Each raw file that holds a part of the dataset, and the size that it must have."""
    remaining = dataset.nbytes if dataset.external else 0
    prefix = os.fsdecode(dataset.id.get_access_plist().get_efile_prefix())
    for name, offset, size in dataset.external or []:
        if remaining > 0:
            yield os.path.join(prefix, name), offset + min(size, remaining)
        remaining -= size


def check_parts(dataset: Any, depth: int = 0) -> None:
    """Refuse a dataset unless all of its data can be read."""
    _check_filters(dataset)
    for path, size in _raw_files(dataset):
        if not os.path.isfile(path):
            raise UnreadableError(
                f"Its data is stored in '{path}', which is missing. HDF5 looks in the working directory; "
                "to look beside the file, set HDF5_EXTFILE_PREFIX='${ORIGIN}'."
            )
        if os.path.getsize(path) < size:
            raise UnreadableError(
                f"Its data is stored in '{path}', which is shorter than {size} bytes. Write it again."
            )
    for path, name in _virtual_sources(dataset):
        source = _in_file(path, name, "This virtual dataset takes data from", depth)
        if not isinstance(source, h5py.Dataset):
            raise UnreadableError(f"Its source '{name}' in '{path}' is not a dataset. Mend the virtual dataset.")
        check_parts(source, depth + 1)


def _check_filters(dataset: Any) -> None:
    """Refuse a dataset that was compressed with a filter that isn't installed."""
    properties = dataset.id.get_create_plist()
    for at in range(properties.get_nfilters()):
        code, _, _, name = properties.get_filter(at)
        if h5py.h5z.filter_avail(code):
            continue
        with suppress(ImportError):
            import_module("hdf5plugin")  # registers its filters
        if h5py.h5z.filter_avail(code):
            continue
        chunks = range(dataset.id.get_num_chunks())
        skipped_bit = 1 << at  # set in the mask of a chunk that was written without this filter
        if not all(dataset.id.get_chunk_info(k).filter_mask & skipped_bit for k in chunks):
            label = _FILTERS.get(code) or name.decode(errors="replace") or "unnamed"
            raise UnreadableError(
                f"It needs the HDF5 filter {code} ({label}), which isn't installed. "
                "`pip install hdf5plugin` adds the usual ones; or write it with gzip."
            )


def linked_files(path: str) -> set[str]:
    """The files that an HDF5 file takes data from, through any chain of links. Missing ones count too."""
    files: set[str] = set()
    seen: set[tuple[str, int]] = set()
    pending: list[Any] = []

    def enter(other: str) -> None:
        files.add(other)
        with suppress(UnreadableError, *FAILURES):  # The job itself says what is wrong.
            if os.path.isfile(other):
                # From the top, as the path may pass through further links.
                pending.append(open_file(other)["/"])

    enter(path)
    while pending:
        found = pending.pop()
        with suppress(*FAILURES):
            key = (os.path.realpath(found.file.filename), h5py.h5o.get_info(found.id).addr)
            if key in seen:
                continue
            seen.add(key)
            if isinstance(found, h5py.Dataset):
                files.update(raw for raw, _ in _raw_files(found))
                for source, _ in _virtual_sources(found):
                    enter(source)
            elif isinstance(found, h5py.Group):
                for name in found:
                    link = found.get(name, getlink=True)
                    if isinstance(link, h5py.ExternalLink):
                        enter(_locate(link.filename, found.file.filename, "HDF5_EXT_PREFIX"))
                    elif isinstance(link, h5py.HardLink):
                        pending.append(found[name])
    return files - {path}

"""Bytes in and out: pipes, compression and atomic replacement."""

from __future__ import annotations

import errno
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import IO, Any, NamedTuple

from formats import limits
from formats.compressed import compression_of, expand
from formats.errors import InputError
from formats.printable import printable_chunks

PathLike = str | os.PathLike[str]
COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_GZIP_LEVEL = 6  # as the gzip command's; Python's 9 is much slower
_READ_BYTES = 1 << 22  # at a time, where the size isn't known
_HUGE_PAGES_FROM = 1 << 24  # bytes
_MOST_LINKS = 40  # Linux's limit on a chain of symbolic links
_DESCRIPTOR_PATH = re.compile(r"(/dev|/proc/\d+(/task/\d+)?)/fd/[0-9]{1,9}")


class _Stream(NamedTuple):
    """What a name like /dev/stdout stands for."""

    descriptor: int
    own: bool  # whether it is this process's


def display_name(path: PathLike) -> str:
    return "<stdin>" if path == "-" else os.fspath(path)


def _output_name(path: PathLike) -> str:
    return "<stdout>" if path == "-" else os.fspath(path)


def inner_extension(path: PathLike) -> str:
    """The extension in lower case, past that of any compression: .mps for a.MPS.gz."""
    stem, extension = os.path.splitext(os.fspath(path).lower())
    return os.path.splitext(stem)[1] if extension in COMPRESSORS else extension


_PIPES: ContextVar[dict[str, bytes] | None] = ContextVar("pipes", default=None)


@contextmanager
def remembering_pipes() -> Iterator[None]:
    """Keep what pipes gave, for work that reads its inputs more than once."""
    token = _PIPES.set({})
    try:
        yield
    finally:
        _PIPES.reset(token)


def read_bytes(path: PathLike, tail: bytes = b"") -> bytes:
    """The content of a file or of standard input, decompressed if need be, with `tail` appended."""
    pipes = _PIPES.get()
    if pipes is None or (path != "-" and os.path.isfile(path)):
        return _read_afresh(path, tail)
    name = os.fspath(path)
    if name not in pipes:
        pipes[name] = _read_afresh(path, b"")
    return pipes[name] + tail


def _read_afresh(path: PathLike, tail: bytes) -> bytes:
    name = display_name(path)
    try:
        if path == "-":
            data = _read_all(sys.stdin.buffer, name, tail)
        else:
            with open(path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                limits.enforce("bytes", size, "The size in bytes", name)
                data = _read_all(file, name, tail, size)
    except (OSError, ValueError) as error:
        raise InputError(f"Can't read it: {getattr(error, 'strerror', error)}. Check the path.", name) from None
    if compression_of(data) is None:
        return data
    data = data.removesuffix(tail)
    return expand(data, name, tail)


def _read_all(file: Any, name: str, tail: bytes, expected: int = 0) -> bytes:
    """The rest of a file, and `tail`. The `expected` bytes go straight into the result, with no copy."""
    buffer = io.BytesIO(bytes(expected + len(tail)))
    if expected:
        with buffer.getbuffer() as view:
            _prefer_huge_pages(view)
            buffer.seek(file.readinto(view[:expected]))
    while chunk := file.read(_READ_BYTES):
        buffer.write(chunk)
        limits.enforce("bytes", buffer.tell(), "The size in bytes", name)
    buffer.write(tail)
    buffer.truncate()
    return buffer.getvalue()


def _prefer_huge_pages(view: memoryview) -> None:
    """Ask Linux for huge pages, as NumPy does: a fault for every small page costs more than reading it."""
    if sys.platform != "linux" or len(view) < _HUGE_PAGES_FROM:
        return
    with suppress(ImportError, AttributeError, OSError):
        import ctypes
        import mmap

        address = ctypes.addressof(ctypes.c_char.from_buffer(view))
        to_page_start = -address % mmap.PAGESIZE
        start = ctypes.c_void_p(address + to_page_start)
        length = ctypes.c_size_t(len(view) - to_page_start)
        ctypes.CDLL(None).madvise(start, length, mmap.MADV_HUGEPAGE)


def write_bytes(path: PathLike, chunks: Iterable[bytes]) -> None:
    """Write a file whole or not at all, compressed if its name says so. A terminal gets no control characters."""
    module = COMPRESSORS.get(os.path.splitext(path)[1].lower())
    with replacing(path) as file:
        if module is None:
            file.writelines(printable_chunks(chunks) if file.isatty() else chunks)
        elif module == "gzip":  # Without a name or a time, so that equal content gives equal bytes.
            with import_module(module).GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) as packed:
                packed.writelines(chunks)
        else:
            with import_module(module).open(file, "wb") as packed:
                packed.writelines(chunks)


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[object]) -> None:
    """Refuse a hopeless or harmful output before the work starts, and before any other output is written."""
    taken = {os.path.realpath(path) for path in inputs if isinstance(path, str | os.PathLike) and os.path.isfile(path)}
    streamed = set()  # Streams only add to a file, so several may share one.
    for path in filter(None, outputs):
        real = "-" if path == "-" else os.path.realpath(path)
        stream = _stream(path)
        clash = real in taken or (real in streamed and not stream)
        can_be_lost = os.path.isfile(real) or real == "-" or not (stream or os.path.exists(real))  # unlike a device
        if clash and can_be_lost:
            message = "It is also an input or another output, which would be lost. Choose another name."
            raise InputError(message, _output_name(path))
        if stream:
            streamed.add(real)
            _check_open(path, stream)
        else:
            taken.add(real)
            if path != "-":
                _check_writable(path)


def is_special(path: PathLike) -> bool:
    """Whether it is a pipe or a device, which can be neither read twice nor replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _stream(path: PathLike) -> _Stream | None:
    """The open stream that the path stands for, if it does."""
    name = os.fspath(path)
    # Link by link, as the last one leads on to the file that the stream was redirected to.
    for _ in range(_MOST_LINKS):
        folder, last = os.path.split(name)
        folder = os.path.realpath(folder)
        if _DESCRIPTOR_PATH.fullmatch(f"{folder}/{last}"):
            own = folder.startswith(("/dev/", os.path.realpath("/proc/self") + "/"))
            return _Stream(int(last), own)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


def _check_open(path: PathLike, stream: _Stream) -> None:
    if stream.own:
        import fcntl

        writable = False
        with suppress(OSError):
            writable = bool(fcntl.fcntl(stream.descriptor, fcntl.F_GETFL) & (os.O_WRONLY | os.O_RDWR))
    else:
        writable = os.access(path, os.W_OK)
    if not writable:
        raise InputError("Can't write it: that stream isn't open for writing. Redirect it first.", os.fspath(path))


def _check_writable(path: PathLike) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise InputError("Can't write it: it is a folder. Name a file.", os.fspath(path))
    if not os.path.isdir(folder):
        raise InputError("Can't write it: its folder doesn't exist. Create the folder first.", os.fspath(path))
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InputError("Can't write it: permission denied. Choose another place.", os.fspath(path))


@contextmanager
def write_errors(path: PathLike) -> Iterator[None]:
    """Turn a failure to write into an InputError. A closed pipe is left to the caller."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = "The disk or your quota is full: free some space or write elsewhere." if full else "Check the path."
        raise InputError(f"Can't write it: {error.strerror}. {cure}", _output_name(path)) from None


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete. Streams and devices are written directly."""
    with write_errors(path):
        if path == "-":
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif stream := _stream(path):
            for earlier in filter(None, (sys.stdout, sys.stderr)):
                earlier.flush()
            # Opening our own stream by name would lose its position, which the shell's next command goes on from.
            with open(stream.descriptor, "wb", closefd=False) if stream.own else open(path, "ab") as file:
                yield file
        elif os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as file:
                yield file
        else:
            with _draft(os.path.realpath(path)) as draft:
                yield draft


@contextmanager
def _draft(target: str) -> Iterator[IO[bytes]]:
    """A new file beside the target, which is renamed to it on success and deleted otherwise."""
    draft = os.path.join(os.path.dirname(target), f".rcli-{os.urandom(6).hex()}.part")
    try:
        with open(draft, "xb") as file:
            yield file
        if os.path.exists(target):
            os.chmod(draft, os.stat(target).st_mode)
        os.replace(draft, target)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)

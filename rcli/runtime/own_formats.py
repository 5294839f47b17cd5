"""`formats` is a common name, so a module of the user's may hide the package that ships beside rcli."""

from __future__ import annotations

import os
import sys
from importlib.util import find_spec, module_from_spec, spec_from_file_location

_OURS = os.path.join(os.path.dirname(os.path.dirname(os.path.dirname(__file__))), "formats", "__init__.py")


def secure_formats() -> None:
    """Make `import formats` give rcli's package. In a user's program that would break their own, so there refuse."""
    found = _current_origin()
    if not os.path.isfile(_OURS) or (found and os.path.realpath(found) == os.path.realpath(_OURS)):
        return
    hidden = found or "formats" in sys.modules
    if hidden and not _rcli_is_the_program():
        culprit = found.removesuffix(os.sep + "__init__.py") if found else "A folder named formats"
        raise ImportError(f"{culprit} hides rcli's own package `formats`. Rename it, or use the `rcli` command.")
    _load_ours()


def _current_origin() -> str | None:
    """The file that `import formats` gives now. None if there is none, or only a folder."""
    if "formats" in sys.modules:
        return getattr(sys.modules["formats"], "__file__", None)
    spec = find_spec("formats")
    return spec.origin if spec else None


def _load_ours() -> None:
    ours = spec_from_file_location("formats", _OURS)
    assert ours is not None and ours.loader is not None
    sys.modules["formats"] = module_from_spec(ours)
    ours.loader.exec_module(sys.modules["formats"])


def _rcli_is_the_program() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module, whose name stands just before its arguments.
        module = sys.orig_argv[-len(sys.argv)]
        return module.removeprefix("-m").split(".")[0] == "rcli"
    return os.path.basename(program) in ("rcli", "rcli.exe")

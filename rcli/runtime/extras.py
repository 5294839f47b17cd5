"""Optional packages, and how to get them."""

from __future__ import annotations

from importlib.util import find_spec

from formats.errors import InputError

_PACKAGES = {
    "cvxpy": "cvxpy",
    "dask": "distributed",
    "excel": "python-calamine",
    "parquet": "pyarrow",
    "plot": "matplotlib",
    "qics": "qics",
    "scip": "pyscipopt",
}


def install_hint(extra: str) -> str:
    return f"Install it with `pip install {_PACKAGES[extra]}`, or `pip install '.[{extra}]'` in rcli's source folder."


def require(extra: str, purpose: str) -> None:
    """Refuse `purpose` unless the extra's package is installed."""
    if find_spec(_PACKAGES[extra].replace("-", "_")) is None:
        raise InputError(f"{purpose} needs {_PACKAGES[extra]}. {install_hint(extra)}")

"""Kinds of items that find their own constraints. To add one, subclass `ErrorSource` and list it here."""

from rcli.resolve.error_sources.base import ErrorSource
from rcli.resolve.error_sources.by_example import ByExample
from rcli.resolve.error_sources.implemented import Implemented

ERROR_SOURCES: tuple[type[ErrorSource], ...] = (
    ByExample,
    Implemented,
)

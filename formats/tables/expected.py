"""What is known of a history or a covariance before it is read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

LAYOUTS = ("wide", "long", "transposed")
Recogniser = Callable[[list[str]], set[str]]  # picks the texts that stand for numbers of the model


def no_labels(texts: list[str]) -> set[str]:
    return set()


@dataclass(frozen=True)
class Expected:
    """Whatever is None is detected."""

    labels: tuple[str, ...] | None = None  # They replace the headings, or stand in for a header.
    square: bool = False  # whether it is a covariance, which may be a triangle
    header: bool | None = None
    layout: str | None = None
    recognise: Recogniser = no_labels
    weights: str | None = None  # the heading or label of a history's weights, if it has that

    @property
    def labels_in_rows(self) -> bool:
        return self.layout in ("long", "transposed")

    @property
    def may_lack_header(self) -> bool:
        return bool(self.labels) or self.header is False or self.labels_in_rows

"""Names, patterns and regular expressions that select constraints or variables."""

from __future__ import annotations

import fnmatch
import re
import warnings
from dataclasses import dataclass, replace

from rcli.sidecar.calendars import NUMBERS, Calendar
from rcli.sidecar.kinds import Either, Key, List, Name, Object, Text
from rcli.sidecar.tree import Node

STAGE = "{stage}"
ANY_LABEL = ".+?"
_REGEX = Object([Key("regex", Text(), "A regular expression that the whole name must match.", required=True)])


def wildcard_regex(pattern: str) -> str:
    """A text with * and ? as a regular expression, which can stand inside another."""
    return re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")


@dataclass(eq=False)
class Pattern(Node):
    """A text with *, ? and {stage}."""

    calendar: Calendar = NUMBERS

    def label_regex(self) -> str:
        """What its {stage} matches."""
        before, _, after = self.text().partition(STAGE)
        return self.calendar.regex(before[-1:], after[:1])

    def compiled(self, label_regex: str | None = None) -> re.Pattern[str]:
        """As a regular expression, in which {stage} is the group `stage`."""
        text = self.text()
        if text.count(STAGE) > 1:
            raise self.error(f"'{text}' holds {STAGE} twice. Use * for the other number.")
        if STAGE not in text:
            return re.compile(fnmatch.translate(text.replace("[", "[[]")))  # A bracket is part of a name.
        parts = map(wildcard_regex, text.split(STAGE))
        return re.compile(self._group(label_regex).join(parts), re.DOTALL)

    def _group(self, label_regex: str | None) -> str:
        return f"(?P<stage>{label_regex or self.label_regex()})"


class Regex(Pattern):
    """The text of `{regex: ...}`."""

    def compiled(self, label_regex: str | None = None) -> re.Pattern[str]:
        try:
            with warnings.catch_warnings(action="ignore", category=FutureWarning):
                return re.compile(self.text().replace(STAGE, self._group(label_regex)))
        except (re.error, OverflowError, RecursionError) as error:
            raise self.error(
                f"'{self.value}' is not a regular expression: {error}. Put \\ before a bracket that is part of a name."
            ) from None


def as_pattern(node: Node) -> Pattern:
    return node if isinstance(node, Pattern) else Pattern(node.value, node.path, node.line, node.key)


def with_calendar(nodes: list[Node], calendar: Calendar) -> list[Node]:
    """The same names and patterns, in which {stage} now goes by this calendar."""
    return [replace(as_pattern(node), calendar=calendar) for node in nodes]


class Names(List):
    """A list of names and patterns. They stay nodes, so that one that matches nothing is refused with its line."""

    def __init__(self) -> None:
        super().__init__(Either(Name(), _REGEX), or_one=True)

    def read(self, node: Node, folder: str) -> list[Node]:
        return [_regex(item) if isinstance(item.value, dict) else item for item in node.items()]


def _regex(node: Node) -> Regex:
    inner = _REGEX.nodes(node)["regex"]
    regex = Regex(inner.text(), inner.path, inner.line, inner.key)
    regex.compiled()  # only to refuse a bad one now
    return regex

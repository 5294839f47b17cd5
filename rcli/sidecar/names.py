"""Names, patterns and regular expressions that select constraints or variables."""

from __future__ import annotations

import re
import warnings

from rcli.sidecar.kinds import Either, Key, List, Name, Object, Text
from rcli.sidecar.tree import Node

STAGE = "{stage}"
STAGE_REGEX = r"(?<![0-9])(?P<stage>[0-9]{1,15})(?![0-9])"  # a whole run of digits
_REGEX = Object([Key("regex", Text(), "A regular expression that the whole name must match.", required=True)])


class Regex(Node):
    """The text of `{regex: ...}`."""

    def compiled(self) -> re.Pattern[str]:
        try:
            with warnings.catch_warnings(action="ignore", category=FutureWarning):
                return re.compile(self.text().replace(STAGE, STAGE_REGEX))
        except (re.error, OverflowError, RecursionError) as error:
            raise self.error(
                f"'{self.value}' is not a regular expression: {error}. Put \\ before a bracket that is part of a name."
            ) from None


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

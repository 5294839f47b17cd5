"""What {stage} and `stage:` stand for: whole numbers, the labels that `stages` lists, or dates."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections import defaultdict
from functools import cached_property

from formats.errors import InputError, suggestion
from rcli.sidecar.dates_in_names import DATE_REGEX, moment_of
from rcli.sidecar.tree import Node

# Anywhere but inside a number or a word. A capital may start a word, as in makeJan.
_EDGE = "(?!(?<=[0-9])[0-9]|(?<=[A-Za-z])[a-z]|(?<=[A-Z])[A-Z](?![a-z]))"
_FEW_WORDS = 12
_DEEPEST = 40  # nested groups, which `re` parses by recursion
_LABELS_SHOWN = 6  # in a message
_POSITION = re.compile("[0-9]{1,9}")


class Calendar(ABC):
    """A way to write stages. A *label* is the text that {stage} matches."""

    meaning: str  # a sentence, for a pattern that matches nothing
    is_numbered = False  # whether the labels are plain numbers

    @abstractmethod
    def regex(self, before: str = "", after: str = "") -> str:
        """What matches a label, without groups. `before` and `after` are the pattern's characters next to it."""

    @abstractmethod
    def check(self, stage: Node) -> None:
        """Refuse a value of `stage:` that can't be one."""

    def positions(self, labels: dict[str, Node]) -> dict[str, int] | None:
        """The number of each stage, from 1, by its labels; None if the labels are the numbers.

        `labels` are all that the sidecar finds or gives, each with a node that does so.
        """
        return None


class Numbers(Calendar):
    is_numbered = True
    meaning = "{stage} matches a whole number. For months or other words, add `stages: [Jan, Feb]`, or `stages: dates`."

    def regex(self, before: str = "", after: str = "") -> str:
        return "(?<![0-9])[0-9]{1,15}(?![0-9])"

    def check(self, stage: Node) -> None:
        try:
            stage.whole()
        except InputError as error:
            raise stage.error(f"{error.message} For a label or a date, add `stages:` at the top.") from None


def _longest_of(words: dict[str, str], depth: int = 0) -> str:
    """A regex for any of the words, each followed by its own regex. It tries longer words first.

    Many words are grouped by their first letter, so that a match need not try them all.
    """
    if len(words) <= _FEW_WORDS or depth == _DEEPEST:
        return "|".join(re.escape(word) + words[word] for word in sorted(words, key=len, reverse=True))
    rests: dict[str, dict[str, str]] = defaultdict(dict)
    for word, after in words.items():
        rests[word[:1]][word[1:]] = after
    letters = sorted(rests, reverse=True)  # The word that ends here comes last.
    return "|".join(f"{re.escape(letter)}(?:{_longest_of(rests[letter], depth + 1)})" for letter in letters)


class Labels(Calendar):
    def __init__(self, labels: list[str]) -> None:
        self.labels = labels
        self.is_numbered = all(map(str.isdigit, labels))
        self.shown = ", ".join(labels[:_LABELS_SHOWN]) + (", ..." if len(labels) > _LABELS_SHOWN else "")
        self.meaning = f"{{stage}} matches one of `stages`, as it is spelled there: {self.shown}."

    def regex(self, before: str = "", after: str = "") -> str:
        start = "" if before.isalpha() else _EDGE
        end = "" if after.isalpha() else _EDGE
        return f"{start}(?:{self._any_label}){end}"

    @cached_property
    def _any_label(self) -> str:
        """The longer of two labels wins, so that off_peak is never read as peak."""
        guards = dict.fromkeys(self.labels, "")
        for label in self.labels:
            for cut in range(1, len(label)):
                if label[cut:] in guards and re.compile(_EDGE).match(label, cut):
                    guards[label[cut:]] += f"(?<!{re.escape(label)})"
        return _longest_of(guards)

    def check(self, stage: Node) -> None:
        text = stage.text()
        # Where the labels are numbers, a position could be taken for one.
        is_position = _POSITION.fullmatch(text) and not any(map(str.isdigit, self.labels))
        if text not in self.labels and not is_position:
            hint = suggestion(text, self.labels) or f" They are {self.shown}."
            raise stage.error(f"The stage '{text}' is not among `stages`.{hint}")

    def positions(self, labels: dict[str, Node]) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.labels, 1)}


class Dates(Calendar):
    meaning = (
        "{stage} matches a date that starts with its year, such as 2025_12 or 20251231. "
        "List any other labels under `stages`, or remove it for years and other plain numbers."
    )

    def regex(self, before: str = "", after: str = "") -> str:
        return DATE_REGEX

    def check(self, stage: Node) -> None:
        if not moment_of(stage.text()) and not _POSITION.fullmatch(stage.text()):
            raise stage.error(f"The stage '{stage.value}' is not a date. Write it like 2025-12 or 2025-12-31 23:00.")

    def positions(self, labels: dict[str, Node]) -> dict[str, int]:
        moments = {}
        for label, node in labels.items():
            moment = moment_of(label)
            if moment:
                moments[label] = moment
            elif "{stage}" in node.text():
                raise node.error(f"'{node.text()}' finds '{label}', which is no date. List the labels under `stages`.")
        instants = {label: moment.local for label, moment in moments.items()}
        if len({moment.offset for moment in moments.values()} - {None}) > 1:  # as when summer time ends
            for label, moment in moments.items():
                if moment.offset is None or not moment.signed:
                    raise labels[label].error(
                        f"The times differ in their offsets from UTC, and '{label}' doesn't give its own with a sign. "
                        "Export the model with times in UTC, or list the labels under `stages`."
                    )
                instants[label] -= moment.offset
        position = {instant: k for k, instant in enumerate(sorted(set(instants.values())), 1)}
        return {label: position[instant] for label, instant in instants.items()}


NUMBERS = Numbers()

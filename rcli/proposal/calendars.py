"""Guess how a model's names give its periods: by dates, months, weekdays, or the labels along a stock."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from os.path import commonprefix

import numpy as np

from formats.names import decoded
from formats.problem import Problem
from rcli.proposal.offer import Offer
from rcli.resolve.stages.chains import THROUGH_SPACE, Chain, FirstWord, Indexing, find_chains, runs_backward, unwrapped
from rcli.sidecar.calendars import NUMBERS, Calendar, Dates, Labels
from rcli.sidecar.dates_in_names import DATE_REGEX, MONTHS, WEEKDAYS, name_regex, number_of

_MOST_SAMPLED = 2000  # names, for a first look
_DATED_SHARE = 0.7  # of a family. Among thousands of numbers, a few look like dates by chance.
_MOST_LABELS = 400  # A longer list is unreadable, and slow to match.
_INDEXING = Indexing(NUMBERS)
_WORD = re.compile(r"[^\W\d_]+")
_PIECE = re.compile(r"[^\W\d_]+|\d+|.")  # a word, a number or a mark
_SERIAL_NUMBER = re.compile("#[0-9]+$")  # linopy's
_HINT_OF_TIME = re.compile(f"[0-9]|(?<![A-Za-z]){name_regex(MONTHS + WEEKDAYS)}(?![A-Za-z])")


def offers(calendar: Calendar) -> Iterator[Offer]:
    if isinstance(calendar, Labels):
        note = "The labels that {stage} matches, as the names have them. Check that they are in order of time."
        yield Offer(note, {"stages": calendar.labels}, proposed=True, section="top")
    elif isinstance(calendar, Dates):
        yield Offer("The names hold dates, which {stage} matches.", {"stages": "dates"}, proposed=True, section="top")


def named_calendars(problem: Problem) -> Iterator[Calendar]:
    """Those that some family of names follows."""
    names = np.concatenate([problem.variables.names, problem.constraints.names])
    sample = decoded(np.random.default_rng(0).permutation(names)[:_MOST_SAMPLED])
    if _has_dates(sample):
        yield Dates()
    for words in (MONTHS, WEEKDAYS):
        word = re.compile(f"(?<![A-Za-z]){name_regex(words)}(?![A-Za-z])")
        if _words_that_vary(sample, word) and not _has_foreign_words(sample, word):
            spelling = {number_of(label, words): label for label in _words_that_vary(decoded(names), word)}
            yield Labels(_from_the_start(problem, dict(sorted(spelling.items())), len(words)))


def _has_dates(names: list[str]) -> bool:
    if not re.search(DATE_REGEX, "\n".join(names)):
        return False
    dates = defaultdict(list)  # by family, each name's date or None
    for name in names:
        date = re.search(DATE_REGEX, name)
        dates[_INDEXING.pattern(name)].append(date and date[0])
    return any(
        len(set(found) - {None}) > 1 and np.mean(list(map(bool, found))) >= _DATED_SHARE for found in dates.values()
    )


def _words_that_vary(names: list[str], word: re.Pattern[str]) -> list[str]:
    """The words by which the names of a family differ. So sun_1 and sun_2 name no day."""
    families = defaultdict(set)
    for match in filter(None, map(word.search, names)):
        families[_INDEXING.pattern(match.string)].add(match[0])
    return sorted({label for labels in families.values() if len(labels) > 1 for label in labels})


def _has_foreign_words(names: list[str], word: re.Pattern[str]) -> bool:
    """Whether most families have some other word in the place of these, as German has Dez beside Nov and Jan."""
    places = {_INDEXING.pattern_with_stage(match) for match in map(word.search, names) if match}
    others = {(match[0], _INDEXING.pattern_with_stage(match)) for name in names for match in _WORD.finditer(name)}
    uses = Counter(other for other, place in others if place in places and not word.fullmatch(other))
    return 2 * max(uses.values(), default=0) > len(places)


def _from_the_start(problem: Problem, spelling: dict[int, str], length: int) -> list[str]:
    """The labels of a cycle of this length, from the one that no chain leads to, or else from the largest gap."""
    linked = set()
    for chain in find_chains(problem, _INDEXING):
        labels = _labels_along(problem, chain)
        linked |= {frozenset(pair) for pair in pairwise(labels + labels[:1] if chain.closed else labels)}
    numbers = list(spelling)

    def is_start(k: int) -> tuple[bool, int]:
        pair = frozenset({spelling[numbers[k - 1]], spelling[numbers[k]]})
        return pair not in linked, (numbers[k] - numbers[k - 1]) % length

    start = max(range(len(numbers)), key=is_start)
    return [spelling[number] for number in numbers[start:] + numbers[:start]]


def restarting_numbers(problem: Problem) -> Iterator[Calendar]:
    """Numbers like 11, 12, 1, 2 as labels, if the longest chain has them out of their order."""
    chain = max(find_chains(problem, _INDEXING), key=lambda chain: len(chain.variables), default=None)
    labels = _labels_along(problem, chain) if chain else []
    if not chain or len(labels) < 2 or not all(label.isdigit() and len(label) < 10 for label in labels):
        return
    spelling = {int(label): label for label in labels}
    numbers = list(spelling)
    if len(numbers) < len(labels):
        return
    if chain.closed:
        numbers = unwrapped(sorted(numbers)) or sorted(numbers)
    elif runs_backward(chain, numbers):
        numbers.reverse()
    if numbers != sorted(numbers):
        yield Labels([spelling[number] for number in numbers])


def labels_of_a_stock(problem: Problem) -> Iterator[Calendar]:
    """What differs between the names along the longest chain, such as Okt, Nov, Dez or 24_02_2025, 03_03_2025."""
    chains = [chain for indexing in (_INDEXING, FirstWord()) for chain in find_chains(problem, indexing)]
    chain = max(chains, key=lambda chain: len(chain.variables), default=None)
    if chain is None or chain.cues < 1 or not 2 < len(chain.variables) <= _MOST_LABELS:
        return
    names = decoded(problem.variables.names[chain.variables])
    labels = _differences([_SERIAL_NUMBER.sub("", name) for name in names])
    # A river's reservoirs form a chain too, so some label must look like a time.
    is_time = any(map(_HINT_OF_TIME.search, labels)) and not THROUGH_SPACE.search(names[0])
    if is_time and all(labels) and len(set(labels)) == len(labels):
        yield Labels(labels)


def _differences(names: list[str]) -> list[str]:
    """Each name without the words, numbers and marks that all have at their start and at their end."""
    pieces = list(map(_PIECE.findall, names))
    start = len(commonprefix(pieces))  # noqa: RUF071 (names, not paths)
    at_the_end = len(commonprefix([own[start:][::-1] for own in pieces]))  # noqa: RUF071
    return ["".join(own[start : len(own) - at_the_end]) for own in pieces]


def _labels_along(problem: Problem, chain: Chain) -> list[str]:
    """The index that changes most often along the chain."""
    names = decoded(problem.variables.names[chain.variables])
    steps = _INDEXING.steps(names)
    if not steps:
        return []
    index = max(set(steps), key=steps.count)
    return [indices[index][0] for indices in map(_INDEXING.indices, names) if index < len(indices)]

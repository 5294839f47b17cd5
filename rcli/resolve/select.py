"""Find constraints and variables by name and pattern."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Indices, Texts, mask, positions
from formats.cones import Kind
from formats.errors import suggestion
from formats.names import NameIndex, decoded
from formats.problem import Problem
from rcli.resolve.bounds import as_rows, with_bound
from rcli.resolve.name_search import NameSearch, regex_prefix
from rcli.sidecar.names import ANY_LABEL, STAGE, Regex, as_pattern
from rcli.sidecar.spec import Listed, Sidecar
from rcli.sidecar.tree import Node

OBJECTIVE_NAME = b"objective"
MOST_CHOICES = 5000  # the names that are searched for a suggestion, which is slow
_FEW_NAMES = 3  # To scan for so few is quicker than to build the index.
_PARAMETERS_SHOWN = 10
_ENTRY = re.compile(r"\[[\d,]+\]$")
_WILDCARD = re.compile(r"([*?]|\{stage\})")


def in_order(parts: list[Indices]) -> Indices:
    """The parts joined, with each number only where it first stands."""
    if len(parts) < 2:
        return parts[0] if parts else np.zeros(0, int)
    joined = np.concatenate(parts)
    _, first = np.unique(joined, return_index=True)
    return joined[np.sort(first)]


def located_in(ordered: Indices, wanted: Indices) -> Indices:
    """Where each wanted number stands among sorted ones, or -1."""
    if not len(ordered):
        return np.full(len(wanted), -1)
    at = np.minimum(ordered.searchsorted(wanted), len(ordered) - 1)
    return np.where(ordered[at] == wanted, at, -1)


def meaning_of(node: Node) -> Hashable:
    """Patterns with the same meaning match the same names."""
    return isinstance(node, Regex), node.text(), as_pattern(node).calendar


class Match(NamedTuple):
    found: Indices
    exact: bool  # whether a name selected them, and not a pattern


@dataclass(frozen=True, eq=False)
class Bindings:
    found: Indices
    labels: list[str]
    starts: list[int]  # of each label in its name


class Names:
    """Some names to select from. Messages call the things that have them `what`."""

    def __init__(self, names: Texts, what: str) -> None:
        self.names = names
        self.what = what
        self._search = NameSearch(names)
        # By meaning, since many items may repeat a pattern:
        self._matches: dict[Hashable, Indices] = {}
        self._bindings: dict[Hashable, Bindings] = {}

    @cached_property
    def index(self) -> NameIndex:
        return NameIndex(self.names)

    def find(self, words: Texts) -> Indices:
        """The position of each name, or -1."""
        if len(words) > _FEW_NAMES:
            return self.index.find(words)
        return np.array([self._search.position(word) for word in words.tolist()], int)

    def match(self, nodes: list[Node]) -> list[Match]:
        """What each name or pattern selects. A text that is a name is never read as a pattern."""
        words = [node.text().encode() for node in nodes]
        exact = self.find(np.array(words, "S")).tolist() if words else []
        matches = []
        for node, position in zip(nodes, exact, strict=True):
            if position >= 0 and not isinstance(node, Regex):
                matches.append(Match(np.array([position]), exact=True))
            else:
                matches.append(Match(self._matching(node), exact=False))
        return matches

    def all(self, nodes: list[Node]) -> Indices:
        """What any of them selects, in the order in which they list it."""
        return in_order([match.found for match in self.match(nodes)])

    def selects(self, nodes: list[Node], wanted: Indices) -> Flags:
        """Which of the wanted positions any of them selects. None selects -1."""
        matches = self.match(nodes)
        if len(wanted) * len(matches) < len(self.names):  # Then searching is quicker than marking all.
            return np.any([np.zeros(len(wanted), bool), *(located_in(m.found, wanted) >= 0 for m in matches)], axis=0)
        return mask(np.concatenate([np.zeros(0, int), *(m.found for m in matches)]), len(self.names) + 1)[wanted]

    def is_staged(self, node: Node) -> bool:
        """Whether it is a pattern with {stage}, and not a name."""
        return STAGE in node.text() and self._search.position(node.text().encode()) < 0

    def bindings(self, node: Node) -> Bindings:
        """What {stage} stands for in the names that a pattern matches."""
        meaning = meaning_of(node)
        if meaning not in self._bindings:
            found = self._matching(node)
            matches = map(as_pattern(node).compiled().fullmatch, decoded(self.names[found]))
            # A regex may match without its {stage}.
            bound = {k: match for k, match in zip(found.tolist(), matches, strict=True) if match and match["stage"]}
            self._bindings[meaning] = Bindings(
                found=np.array(list(bound), int),
                labels=[match["stage"] for match in bound.values()],
                starts=[match.start("stage") for match in bound.values()],
            )
        return self._bindings[meaning]

    def _matching(self, node: Node) -> Indices:
        """The names that a regex or a pattern matches. One that matches none is refused."""
        meaning = meaning_of(node)
        if meaning not in self._matches:
            found = self._matching_regex(node) if isinstance(node, Regex) else self._matching_pattern(node)
            self._matches[meaning] = found
        return self._matches[meaning]

    def _matching_among(self, node: Node, candidates: Indices) -> Indices:
        matches = as_pattern(node).compiled().fullmatch
        return candidates[np.array([bool(matches(name)) for name in decoded(self.names[candidates])], bool)]

    def _refuse_labels(self, node: Node) -> None:
        """Refuse a pattern without a match by its real cause, if only its {stage} stands in the way."""
        pattern = as_pattern(node)
        if STAGE not in pattern.text():
            return
        near = next(filter(pattern.compiled(ANY_LABEL).fullmatch, decoded(self.names)), None)
        if near:
            raise node.error(f"No {self.what} matches '{node.text()}', not even '{near}'. {pattern.calendar.meaning}")

    def _matching_regex(self, node: Regex) -> Indices:
        found = self._matching_among(node, self._search.starting_with(regex_prefix(node.text()).encode()))
        if not len(found):
            self._refuse_labels(node)
            raise node.error(
                f"No {self.what} matches the regex '{node.text()}', which must cover the whole name. "
                f"{self._where_listed()}"
            )
        return found

    def _matching_pattern(self, node: Node) -> Indices:
        text = node.text()
        prefix, *rest = _WILDCARD.split(text)
        if not rest:
            raise node.error(self.unknown(text))
        found = self._search.starting_with(prefix.encode())
        if "".join(rest).strip("*"):  # Otherwise the prefix settles it, without a loop over the names.
            longest_literal = max(rest[1::2], key=len).encode()
            found = self._matching_among(node, found[np.strings.find(self.names[found], longest_literal) >= 0])
        if not len(found):
            self._refuse_labels(node)
            raise node.error(self.unknown(text, "matches"))
        return found

    def unknown(self, text: str, verb: str = "is named") -> str:
        """The message for a name or pattern that selects nothing."""
        if np.strings.startswith(self.names, text.encode() + b".").any():
            return f"No {self.what} {verb} '{text}'. Did you mean '{text}.*'?"
        same_start = self.names[np.strings.startswith(self.names, text.encode()[:2])]
        choices = decoded(np.concatenate([same_start[:MOST_CHOICES], self.names[:MOST_CHOICES]]))
        hint = suggestion(text, choices) or f" {self._where_listed()}"
        return f"No {self.what} {verb} '{text}'.{hint}"

    def _where_listed(self) -> str:
        return "`rcli inspect` lists the names."


class ParameterNames(Names):
    """No command lists the parameters, so a refusal does."""

    def __init__(self, names: Texts) -> None:
        super().__init__(names, "parameter")

    def selected_by(self, sidecar: Sidecar) -> Indices:
        """What any item selects, in the order in which the items list it."""
        return self.all([node for item in sidecar.items for node in item.parameters])

    def _where_listed(self) -> str:
        # A CVXPY array has a label for each entry, and is listed once.
        names = list(dict.fromkeys(_ENTRY.sub("[*]", name) for name in decoded(self.names)))
        shown = ", ".join(f"'{name}'" for name in names[:_PARAMETERS_SHOWN])
        more = f" and {len(names) - _PARAMETERS_SHOWN:,} more" if len(names) > _PARAMETERS_SHOWN else ""
        return f"The parameters are {shown}{more}." if names else "There are no parameters."


class Selector:
    """Constraints go by their number in the problem; the objective is one past the last."""

    def __init__(self, problem: Problem, takes_equalities: bool = False) -> None:
        self.takes_equalities = takes_equalities  # Only decision rules can keep an equality.
        self.original = problem
        self.problem = problem  # with the rows that `add_bound_rows` adds
        self.objective = len(problem.constraints)
        self.constraints = Names(problem.constraints.names, "constraint")
        self.variables = Names(problem.variables.names, "variable")
        self.passed_over = np.zeros(self.objective, bool)  # the equalities that a pattern met and didn't select
        self.by_pattern = np.zeros(self.objective, bool)  # the constraints that a pattern selected
        # For a source that names constraints, the order of its changes by constraint, and the constraints in it:
        self.listed_by_constraint: dict[Listed, tuple[Indices, Indices]] = {}
        self.listed_columns: dict[Listed, Indices] = {}  # for each source, the column of each change
        self.bound_row: dict[str, Indices] = {}  # by side and variable, the constraint that stands for a bound

    def bounded(self, side: str, nodes: list[Node]) -> Indices:
        """The variables that are selected and have a bound on this side."""
        matches = zip(nodes, self.variables.match(nodes), strict=True)
        return in_order([with_bound(self.original, side, node, match.found) for node, match in matches])

    def add_bound_rows(self, columns: dict[str, Indices]) -> None:
        """Turn these variables' bounds, by side, into rows after the user's. No pattern of `constraints` finds them."""
        for side, col in columns.items():
            self.bound_row[side] = self.objective + positions(col, self.problem.n)
            if len(col):
                self.problem = as_rows(self.problem, side, col)
                self.objective += len(col)

    def selectable(self, constraints: Indices) -> Flags:
        """Which of these can be protected. The objective can."""
        is_row = (constraints >= 0) & (constraints < self.objective)
        takes = ~is_row
        takes[is_row] = self._takes(self.problem.constraints.kind[constraints[is_row]])
        return takes

    def _takes(self, kind: Indices) -> Flags:
        return ((kind != Kind.EQ) | self.takes_equalities) & (kind != Kind.FREE)

    def select(self, node: Node, found: Indices, exact: bool) -> Indices:
        """The constraints that can be protected, among those that `node` found."""
        kind = self.problem.constraints.kind[found]
        chosen = found[self._takes(kind)]
        # `*` asks for whatever there is; a narrower pattern that meets only equalities was aimed at them.
        if not len(chosen) and (exact or node.text() != "*"):
            lead = "" if exact else f"'{node.text()}' selects no inequality or cone. "
            raise node.error(lead + self.unprotectable(found[0]))
        self.passed_over[found[kind == Kind.EQ]] = not self.takes_equalities
        if not exact:
            self.by_pattern[chosen] = True
        return chosen

    def unprotectable(self, k: int) -> str:
        """The message for a free row or an equality that was asked for."""
        if self.problem.constraints.kind[k] == Kind.FREE:
            cure = "For the objective, use `objective: true`."
            return f"{self.problem.label(k)} is a free row, which constrains nothing. {cure}"
        return (
            f"{self.problem.label(k)} is an equality, and no fixed solution meets one for every value of its data. "
            "List the variables that may react, such as a stock, under `adjustable:`; `rcli init` offers them. "
            "If it defines a cone's member, select the cone."
        )

    def refuse_objective(self, node: Node) -> None:
        """Refuse a name under `constraints` that only the objective has."""
        word = node.text().encode()
        if word in (OBJECTIVE_NAME, self.problem.objective_name) and not (self.problem.constraints.names == word).any():
            raise node.error(f"'{node.text()}' is the objective. Select it with `objective: true`.")

    def named(self, names: Texts) -> Indices:
        """The constraints that a source's `constraint` column names; -1 where unknown."""
        found = self.constraints.index.find(names)
        objective = (names == OBJECTIVE_NAME) | ((names == self.problem.objective_name) & (names != b""))
        return np.where((found < 0) & objective, self.objective, found)

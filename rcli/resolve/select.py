"""Find constraints and variables by name and pattern."""

from __future__ import annotations

import fnmatch
import re
from functools import cached_property

import numpy as np

from formats.arrays import Array, positions
from formats.cones import Kind
from formats.errors import suggestion
from formats.names import NameIndex, decoded
from formats.problem import Problem
from rcli.resolve.bounds import as_rows, with_bound
from rcli.sidecar.names import STAGE, STAGE_REGEX, Regex
from rcli.sidecar.spec import NO_STAGE
from rcli.sidecar.tree import Node

OBJECTIVE_NAME = b"objective"


def in_order(parts: list[Array]) -> Array:
    """Joined, with each number where it first stands."""
    if len(parts) == 1:
        return parts[0]
    joined = np.concatenate([np.zeros(0, int), *parts])
    return joined[np.sort(np.unique(joined, return_index=True)[1])]


def _compiled(node: Node) -> re.Pattern[str]:
    if isinstance(node, Regex):
        return node.compiled()
    before, *after = node.text().split(STAGE)
    if len(after) > 1:
        raise node.error(f"'{node.text()}' holds {STAGE} twice. Use * for the other number.")
    if not after:
        return re.compile(fnmatch.translate(before.replace("[", "[[]")))
    parts = [re.escape(part).replace(r"\*", ".*").replace(r"\?", ".") for part in (before, *after)]
    return re.compile(STAGE_REGEX.join(parts), re.DOTALL)


class Names:
    def __init__(self, names: Array, what: str) -> None:
        self.names = names
        self.what = what

    @cached_property
    def index(self) -> NameIndex:
        return NameIndex(self.names)

    def match(self, nodes: list[Node]) -> list[tuple[Array, bool]]:
        """For each name or pattern, the positions that it selects and whether it is an exact name."""
        words = [node.text().encode() for node in nodes]
        exact = self.index.find(np.array(words, "S")) if len(words) > 3 else [self._scan(word) for word in words]
        return [
            (np.array([at]), True) if at >= 0 and not isinstance(node, Regex) else (self._pattern(node), False)
            for node, at in zip(nodes, exact, strict=True)
        ]

    def all(self, nodes: list[Node]) -> Array:
        """What any of them selects, in the order in which they list it."""
        return in_order([found for found, _ in self.match(nodes)])

    def stages(self, nodes: list[Node]) -> Array:
        """For each name, the number that {stage} stands for in the last of these patterns that has one."""
        stage = np.full(len(self.names), NO_STAGE)
        for node in nodes:
            if STAGE in node.text() and self._scan(node.text().encode()) < 0:
                found = self._pattern(node)
                pattern = _compiled(node)
                matches = [pattern.fullmatch(name) for name in decoded(self.names[found])]
                stage[found] = [int(match["stage"] or NO_STAGE) for match in matches if match]
        return stage

    def _scan(self, word: bytes) -> int:
        found = np.flatnonzero(self.names == word)
        return int(found[0]) if len(found) else -1

    def _pattern(self, node: Node) -> Array:
        text = node.text()
        if isinstance(node, Regex):
            whole = node.compiled().fullmatch
            found = np.flatnonzero([bool(whole(name)) for name in decoded(self.names)])
            if not len(found):
                raise node.error(
                    f"No {self.what} matches the regex '{text}', which must cover the whole name. "
                    "`rcli inspect` lists the names."
                )
            return found
        prefix, *rest = re.split(r"([*?]|\{stage\})", text)
        found = np.flatnonzero(np.strings.startswith(self.names, prefix.encode())) if rest else np.zeros(0, int)
        if "".join(rest).strip("*"):
            matches = _compiled(node).fullmatch
            found = found[np.array([bool(matches(name)) for name in decoded(self.names[found])], bool)]
        if not len(found):
            raise node.error(self.unknown(text, "matches" if rest else "is named"))
        return found

    def unknown(self, text: str, verb: str = "is named") -> str:
        if np.strings.startswith(self.names, text.encode() + b".").any():
            return f"No {self.what} {verb} '{text}'. Did you mean '{text}.*'?"
        alike = np.strings.startswith(self.names, text.encode()[:2])
        choices = decoded(np.concatenate([self.names[alike][:5000], self.names[:5000]]))
        return f"No {self.what} {verb} '{text}'.{suggestion(text, choices) or ' `rcli inspect` lists the names.'}"


class Selector:
    """Constraints go by their number in the problem; the objective is one past the last."""

    def __init__(self, problem: Problem, takes_equalities: bool = False) -> None:
        self.takes_equalities = takes_equalities
        self.problem = self.original = problem
        self.objective = len(problem.constraints)
        self.constraints = Names(problem.constraints.names, "constraint")
        self.variables = Names(problem.variables.names, "variable")
        self.passed_over = np.zeros(self.objective, bool)
        self.by_pattern = np.zeros(self.objective, bool)
        self.bound_row: dict[str, Array] = {}  # by side and variable

    def bounded(self, side: str, nodes: list[Node]) -> Array:
        """The variables that are selected and have a bound on this side."""
        matches = zip(nodes, self.variables.match(nodes), strict=True)
        return in_order([with_bound(self.original, side, node, found) for node, (found, _) in matches])

    def add_bound_rows(self, columns: dict[str, Array]) -> None:
        """They come after the user's constraints, and no pattern of `constraints` finds them."""
        for side, col in columns.items():
            self.bound_row[side] = self.objective + positions(col, self.problem.n)
            if len(col):
                self.problem = as_rows(self.problem, side, col)
                self.objective += len(col)

    def selectable(self, kind: Array) -> Array:
        return ((kind != Kind.EQ) | self.takes_equalities) & (kind != Kind.FREE)

    def select(self, node: Node, found: Array, exact: bool) -> Array:
        kind = self.problem.constraints.kind[found]
        chosen = found[self.selectable(kind)]
        # `*` asks for whatever there is; a narrower pattern that meets only equalities was aimed at them.
        if not len(chosen) and (exact or node.text() != "*"):
            lead = "" if exact else f"'{node.text()}' selects no inequality or cone. "
            raise node.error(lead + self.unprotectable(found[0]))
        self.passed_over[found[kind == Kind.EQ]] = not self.takes_equalities
        if not exact:
            self.by_pattern[chosen] = True
        return chosen

    def unprotectable(self, k: int) -> str:
        if self.problem.constraints.kind[k] == Kind.FREE:
            cure = "For the objective, use `objective: true`."
            return f"{self.problem.label(k)} is a free row, which constrains nothing. {cure}"
        return (
            f"{self.problem.label(k)} is an equality, and no fixed solution meets one for every value of its data. "
            "List the variables that may react, such as a stock, under `adjustable:`; `rcli init` offers them. "
            "If it defines a cone's member, select the cone."
        )

    def refuse_objective(self, node: Node) -> None:
        word = node.text().encode()
        if word in (OBJECTIVE_NAME, self.problem.objective_name) and not (self.problem.constraints.names == word).any():
            raise node.error(f"'{node.text()}' is the objective. Select it with `objective: true`.")

    def named(self, names: Array) -> Array:
        """The constraints that a source's `constraint` column names; -1 where unknown."""
        found = self.constraints.index.find(names)
        objective = (names == OBJECTIVE_NAME) | ((names == self.problem.objective_name) & (names != b""))
        return np.where((found < 0) & objective, self.objective, found)

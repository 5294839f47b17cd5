"""Say where fixed helper variables cost something: where several terms of one sum each take their own worst case."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from formats.arrays import Flags, mask
from formats.errors import and_more
from formats.problem import Problem
from rcli.from_cvxpy.parts import OBJECTIVE
from rcli.resolve.select import Names, ParameterNames
from rcli.resolve.stages.adjustable import constraints_holding
from rcli.sidecar.spec import Sidecar


def cautions(problem: Problem, sidecar: Sidecar, own_count: int, part_of: list[str], is_helper: Flags) -> Iterator[str]:
    """Throughout, the objective is one constraint past the last."""
    if own_count == problem.n:
        return
    moves = _moving(problem, sidecar)
    is_helper = np.append(is_helper, False)
    holds = _helpers_held(problem, sidecar, own_count)

    # A term is a set of helpers that their own constraints tie together.
    inner = holds[np.flatnonzero(is_helper)]
    count, term_of = connected_components(inner.T @ inner, directed=False)
    is_uncertain_helper = holds.T @ (moves & is_helper) > 0
    in_term = sp.csr_array((np.ones(len(term_of)), (np.arange(len(term_of)), term_of)), shape=(len(term_of), count))
    uncertain_helpers_in_term = in_term.T @ is_uncertain_helper
    holds_term = (holds @ in_term) > 0
    # Each uncertain helper of a constraint's terms takes its own worst case, and so do the constraint's own numbers.
    worst_cases = holds_term @ uncertain_helpers_in_term + moves
    cautious = (worst_cases > 1) & ~is_helper
    if sidecar.settings.get("aim", "worst-case") != "worst-case":
        cautious[-1] |= worst_cases[-1] > moves[-1]
    names = list(dict.fromkeys([*part_of, OBJECTIVE][k] for k in np.flatnonzero(cautious)))
    if names:
        yield (
            f"In '{names[0]}'{and_more(len(names))}, CVXPY's helper variables are fixed before the errors are known, "
            "so each term is held to its own worst case. That is safe, and can be cautious."
        )


def _moving(problem: Problem, sidecar: Sidecar) -> Flags:
    nodes = [node for each in sidecar.adjustable for node in each.variables]
    nodes += [node for item in sidecar.items for node in item.implemented]
    found = constraints_holding(problem, Names(problem.variables.names, "variable").all(nodes))
    parameters = sidecar.parameters
    if parameters and parameters.effects:
        used = ParameterNames(parameters.names).selected_by(sidecar)
        found = np.append(found, parameters.effects.moved_by(used).constraints(problem))
    return mask(found, len(problem.constraints) + 1)


def _helpers_held(problem: Problem, sidecar: Sidecar, own_count: int) -> sp.csr_array:
    """Which constraint holds which helper, if only with a coefficient that is zero at present."""
    count = len(problem.constraints)
    matrix = problem.A.tocoo()
    costly = np.flatnonzero(problem.c)
    row = np.append(problem.row_owner[matrix.row], np.full(len(costly), count))
    col = np.append(matrix.col, costly)
    if sidecar.parameters and sidecar.parameters.effects:
        numbers = sidecar.parameters.effects.numbers
        numbers = numbers[(numbers.col >= 0) & ~numbers.is_quadratic]
        row = np.append(row, numbers.constraints(problem))
        col = np.append(col, numbers.col)
    return sp.csr_array((np.ones(len(row)), (row, col)), shape=(count + 1, problem.n))[:, own_count:]

"""SCIP, for integers with second-order cones, and for ordered sets and indicators. It reads our MPS."""

from __future__ import annotations

import itertools
import os
import tempfile
from dataclasses import replace
from typing import Any

import numpy as np

from formats.arrays import Floats
from formats.names import NameIndex
from formats.problem import Problem
from formats.registry import variable_places, write
from formats.rewrites.linear import scale_constraints
from formats.rewrites.linear_images import rotated_to_plain
from formats.rewrites.power import power_to_second_order
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers.backends.base import EXPONENTIALS, MATRICES, Claim, Options, Solver

_DEFAULTS = {"limits/gap": 3e-6, "misc/catchctrlc": False}
_NO_TIME_LIMIT = 1e20  # SCIP's infinity
_STATUS = {
    "optimal": "solved",
    "gaplimit": "solved",
    "infeasible": "infeasible",
    "timelimit": "limit",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
}
# Each solve has a new thread, and the differentiation in SCIP's NLP heuristics crashes once it has seen 64 threads.
_SOLVES_WITH_NLP = 40
_nonlinear_solves = itertools.count()


class Scip(Solver):
    name = "scip"
    module = "pyscipopt"
    extra = "scip"
    # Its tolerance applies to the squares, which is coarse for a small cone; scaling the cones up makes it finer.
    attempts = ({"numerics/feastol": 1e-7}, {"numerics/feastol": 1e-7, "cone scale": 8}, {"numerics/feastol": 1e-9})

    def takes(self, needs: frozenset[str]) -> bool:
        return not needs & {MATRICES, EXPONENTIALS}

    def lower(self, problem: Problem) -> Rewritten:
        # SCIP can miss that a product 2pq belongs to a cone, and then branches on it for minutes.
        return chain(problem, power_to_second_order, rotated_to_plain)

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        import pyscipopt

        options = dict(options)
        if len(problem.quadratic) or not problem.constraints.linear.all():
            options["nlp/disable"] = next(_nonlinear_solves) >= _SOLVES_WITH_NLP
        cone_scale = options.pop("cone scale", 1)  # our own setting
        plain = _without_names(scale_constraints(problem, np.where(problem.constraints.linear, 1.0, cone_scale)))
        model = pyscipopt.Model()
        model.hideOutput()
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "model.mps")
            write(plain, path, "mps")
            model.readProblem(path)
        model.setParams(_DEFAULTS | options | {"limits/time": min(seconds, _NO_TIME_LIMIT)})
        model.optimizeNogil()
        claim = Claim(_STATUS.get(model.getStatus(), "failed"), detail=model.getStatus())
        if claim.status in ("solved", "limit") and model.getNSols():
            claim.x = _best_point(model, plain)
            claim.bound = model.getDualbound()
        return claim


def _best_point(model: Any, problem: Problem) -> Floats:
    """SCIP's best solution in the order of our variables, without those that the file added."""
    variables = model.getVars()
    written_names = variable_places(problem, "mps").names
    column = NameIndex(written_names).find(np.array([variable.name for variable in variables], "S"))
    values = np.array([model.getVal(variable) for variable in variables])
    ours = column >= 0
    x = np.zeros(problem.n)
    x[column[ours]] = values[ours]
    return x


def _without_names(problem: Problem) -> Problem:
    """SCIP's reader may stumble on a user's names, so the writer is left to make up its own."""
    return replace(
        problem,
        variables=replace(problem.variables, names=np.zeros(problem.n, "S1")),
        constraints=replace(problem.constraints, names=np.zeros(len(problem.constraints), "S1")),
        sos=tuple(replace(members, name=b"s%d" % k) for k, members in enumerate(problem.sos)),
        name=b"",
        objective_name=b"",
    )

"""The worst case of a given plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Floats
from rcli.recourse.model import RecourseModel, WorstCase
from rcli.recourse.over_set.linear import Stopped
from rcli.recourse.over_set.polytope import Polytope
from rcli.recourse.over_set.refusals import refuse_unsupported
from rcli.recourse.over_set.search import Search
from rcli.recourse.over_set.second_stage import SecondStages
from rcli.recourse.reoptimize import Reoptimizer, Status
from rcli.runtime.progress import announce
from rcli.solvers.engine import Engine


def worst_case(recourse: RecourseModel, x: Floats, engine: Engine) -> WorstCase:
    """The ξ at which the plan has no recourse, or else costs most. The entries of x that wait don't count."""
    refuse_unsupported(recourse)
    announce("Searching the set for the worst case")
    polytope = Polytope.of(recourse.model)
    stage = SecondStages(recourse, polytope).at(x)

    # The search has a tighter tolerance than the verdict, so a row that it finds broken may yet pass.
    judge = Reoptimizer(recourse.moving, recourse.waits, engine)
    for _, u in Search(stage, polytope, engine).broken_plan_rows():
        errors = polytope.spread @ u
        if judge.solve(x, errors[None]).status[0] == Status.SHORT:
            return WorstCase(errors, proven=True)

    no_rows = stage.plan_rows.where(np.zeros(len(stage.plan_rows.h), bool))
    search = Search(replace(stage, plan_rows=no_rows), polytope, engine)
    try:
        search.look([])
        search.prove()
    except Stopped:
        return WorstCase(polytope.spread @ search.worst.u, proven=False)
    errors = polytope.spread @ search.worst.u
    stopped_early = search.worst.cost == np.inf  # at the first point without a recourse
    is_confirmed = judge.solve(x, errors[None]).status[0] == Status.SHORT
    return WorstCase(errors, proven=bool(is_confirmed or not stopped_early))

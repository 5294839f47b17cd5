"""The worst case of a given plan."""

from __future__ import annotations

from formats.arrays import Floats
from rcli.recourse.model import RecourseModel, WorstCase
from rcli.recourse.over_set.linear import Stopped
from rcli.recourse.over_set.polytope import Polytope
from rcli.recourse.over_set.refusals import refuse_unsupported
from rcli.recourse.over_set.search import Search
from rcli.recourse.over_set.second_stage import SecondStages
from rcli.runtime.progress import announce
from rcli.solvers.engine import Engine


def worst_case(recourse: RecourseModel, x: Floats, engine: Engine) -> WorstCase:
    """The ξ at which the plan has no recourse, or else costs most. The entries of x that wait don't count."""
    refuse_unsupported(recourse)
    announce("Searching the set for the worst case")
    polytope = Polytope.of(recourse.model)
    search = Search(SecondStages(recourse, polytope).at(x), polytope, engine)
    proven = True
    try:
        search.look([])
        search.prove()
    except Stopped:
        proven = False
    return WorstCase(polytope.spread @ search.worst.u, proven)

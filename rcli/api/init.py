from __future__ import annotations

import json
from string import Template

import numpy as np

from formats.arrays import CONSTANT, Array
from formats.classify import problem_class
from formats.cones import Kind
from formats.errors import InputError
from formats.problem import OBJECTIVE, Problem
from formats.registry import FORMATS
from formats.rewrites.quadratic_to_cone import convex_factors, find_spelled, quadratic_rows
from rcli.api.inputs import ProblemLike, as_problem
from rcli.sidecar.parse import read_sidecar
from rcli.uncertainty.resolve import resolve

_TEMPLATE = Template("""\
# A sidecar for this $kind. It runs as it is, but its error sizes are guesses: put in your own.
#   rcli inspect PROBLEM SIDECAR            shows what it selects
#   rcli verify PROBLEM SIDECAR --nominal   shows how fragile the present optimum is
#   rcli solve PROBLEM SIDECAR              shows what protection costs
version: 1
$norm
epsilon: 1e-3   # the probability of violation allowed to each constraint
$method
uncertain:
$items""")
_ROWS = Template("""\
  - constraints: $selection   # a name, a list, or a pattern with * and ?; equalities are passed over
    relative: 0.01%   # each nonzero has an error of its own, with this standard deviation or bound
    ${skip}skip_round: true   # numbers like 1, 0.25 and 1/3 are structure, not measurements
    # parts: [coefficients]   # leaves the constants certain

  # Errors of single entries. They replace what earlier items gave those entries.
  # - constraints: $name
  #   entries:
  #     - {${variable}${at}delta: 0.001}

""")
_SCALED = "method: scaled  # the same guarantee for matrix inequalities, at a far lower price\n"
_OBJECTIVE = Template("""\
  # With an uncertain objective, the optimum reported is the guaranteed one.
  ${off}- objective: true
  ${off}  relative: 0.01%
""")


def init(problem: ProblemLike, *, format: str | None = None) -> str:
    """A commented sidecar that fits the problem and runs as it is."""
    model = as_problem(problem, format)
    names, selection = _selection(model)
    if not len(names) and not model.c.any() and not (model.quadratic.owner == OBJECTIVE).any():
        raise model.refuse("It has only equalities and no objective, so there is nothing to protect.")
    linear = bool(model.constraints.linear.all() and not len(model.quadratic))
    matrices = len(model.constraints.where(Kind.PSD)) > 0
    rows = _rows(model, selection) if len(names) else ""
    return _TEMPLATE.substitute(
        kind=problem_class(model),
        norm=(
            "norm: budget    # bounded errors, and the problem stays linear; l2 is for normal errors and needs cones"
            if linear
            else "norm: l2        # for normal errors; budget, ball-box and linf are for bounded ones"
        ),
        method=_SCALED if matrices else "",
        items=rows + _OBJECTIVE.substitute(off="# " if rows else ""),
    )


def _quoted(name: bytes) -> str:
    return json.dumps(name.decode(), ensure_ascii=False)


def _selection(problem: Problem) -> tuple[Array, str]:
    """The names that can be protected, and how a sidecar selects them."""
    table = problem.constraints
    able = ~np.isin(table.kind, (Kind.EQ, Kind.FREE))
    everything = True
    for k in np.setdiff1d(quadratic_rows(problem), [*find_spelled(problem).index, *table.where(Kind.EQ)]):
        try:
            convex_factors(problem, np.array([k]))
        except InputError:
            able[k] = everything = False
    names = table.names[able]
    return names, '"*"' if everything and not (table.names == b"*").any() else f"[{', '.join(map(_quoted, names))}]"


def _rows(problem: Problem, selection: str) -> str:
    """The item for the constraints; nothing if they hold no data."""
    for skip_round in (True, False):
        item = {"constraints": json.loads(selection), "relative": 1, "skip_round": skip_round}
        uncertainty = resolve(problem, read_sidecar({"uncertain": [item]}))
        single = uncertainty.errors.single
        if len(single):
            break
    else:
        return ""
    at = int(np.argmax(single.col != CONSTANT))
    target = uncertainty.targets[uncertainty.target_of_slot[single.row[[at]]]]
    kind, col = uncertainty.problem.constraints.kind[target.constraint[0]], single.col[at]
    base, place = FORMATS[problem.format].base, ""
    if kind > Kind.EQ:
        place = f"at: [{base}, {base}], " if kind == Kind.PSD else "at: 0, "
    return _ROWS.substitute(
        selection=selection,
        skip="" if skip_round else "# ",
        name=_quoted(target.names[0]),
        variable="" if col == CONSTANT else f"variable: {_quoted(problem.variables.names[col])}, ",
        at=place,
    )

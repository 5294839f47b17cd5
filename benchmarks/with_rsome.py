"""An LP's l2 counterpart built with RSOME, as a peer for speed.py."""

import numpy as np
import rsome
from rsome import ro


def build_with_rsome(problem, relative, omega):
    """Each inequality gets errors on just its own nonzeros. Returns the rows and variables of RSOME's counterpart."""
    model = ro.Model()
    x = model.dvar(problem.n)
    model.min(problem.sense * problem.c @ x)
    lower = problem.variables.lower
    upper = problem.variables.upper
    for side, at in ((1, np.flatnonzero(np.isfinite(lower))), (-1, np.flatnonzero(np.isfinite(upper)))):
        if len(at):
            model.st(x[at] >= lower[at] if side == 1 else x[at] <= upper[at])
    low, high = (side - problem.b for side in problem.row_limits())
    equal = np.flatnonzero(low == high)
    if len(equal):
        model.st(problem.A[equal].toarray() @ x == low[equal])
    z = model.rvar(int(np.diff(problem.A.indptr).max()))
    for k in np.flatnonzero((low != high) & (np.diff(problem.A.indptr) > 0)):
        part = slice(*problem.A.indptr[k : k + 2])
        a = problem.A.data[part]
        ball = rsome.norm(z[: len(a)]) <= omega
        value = (a + relative * np.abs(a) * z[: len(a)]) @ x[problem.A.indices[part]]
        if np.isfinite(low[k]):
            model.st((value >= low[k]).forall(ball))
        if np.isfinite(high[k]):
            model.st((value <= high[k]).forall(ball))
    return model.do_math().linear.shape

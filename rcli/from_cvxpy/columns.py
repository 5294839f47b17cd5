"""A CVXPY variable's free entries as columns, with the bounds that its attributes give."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from formats.names import encoded
from formats.problem import Variables
from rcli.from_cvxpy.leaves import Leaf


def columns_of(leaf: Leaf) -> Variables:
    attributes = leaf.node.attributes
    boolean = leaf.marked("boolean")
    lower = np.where(boolean | bool(attributes["nonneg"] or attributes["pos"]), 0, -np.inf)
    upper = np.where(bool(attributes["nonpos"] or attributes["neg"]), 0, np.where(boolean, 1, np.inf))
    for bounds, given, tighter in zip((lower, upper), leaf.node.bounds or (), (np.maximum, np.minimum), strict=False):
        if given is not None and not isinstance(given, cp.Expression):
            tighter(bounds, leaf.of_free(given), out=bounds)
    names = encoded(leaf.free_labels)
    return Variables.new(len(names), names=names, lower=lower, upper=upper, integer=boolean | leaf.marked("integer"))

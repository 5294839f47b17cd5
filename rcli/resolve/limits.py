"""Match `limits` to the errors' labels."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Terms, Texts
from rcli.model.limits import Limits
from rcli.resolve.select import Names
from rcli.sidecar.spec import Limit


def resolve_limits(given: list[Limit], labels: Texts) -> Limits:
    matches = iter(Names(labels, "error").match([label for limit in given for label in limit.labels]))
    rows = []
    bounds = []
    for limit in given:
        found = [next(matches)[0] for _ in limit.labels]
        error = np.concatenate(found)
        weight = np.repeat(limit.weights, [len(each) for each in found])
        if not limit.each and len(np.unique(error)) < len(error):
            raise limit.node.error("This sum names an error twice. Make its patterns distinct.")
        count = len(error) if limit.each else 1
        terms = Terms.of(np.arange(count), error, weight)
        for sign, bound in ((1, limit.at_most), (-1, -limit.at_least)):
            if np.isfinite(bound):
                rows.append(terms.scaled(sign).split((count, len(labels)))[0])
                bounds.append(np.full(count, bound + 0.0))
    return Limits(sp.vstack(rows, format="csr"), np.concatenate(bounds))

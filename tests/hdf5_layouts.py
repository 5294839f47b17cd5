"""The dense and sparse HDF5 layouts of a list of changes."""

import numpy as np
from reference import TRIANGLE, matrix


def dense(kind, directions):
    directions = np.array(directions)
    if kind == "PSD":
        whole = np.array([[matrix(column) for column in direction.T] for direction in directions])
        return {"coefficients": whole[:, :4], "constant": whole[:, 4]}
    directions = directions[:, 0] if kind == "L+" else directions
    return {"coefficients": directions[..., :4], "constant": directions[..., 4]}


def sparse(kind, directions):
    direction, member, column = np.nonzero(directions)
    place = {"L+": {}, "PSD": {"row": TRIANGLE[1][member % 6], "col": TRIANGLE[0][member % 6]}}.get(
        kind, {"row": member}
    )
    return {
        "direction": 7 * direction,
        "variable": np.where(column == 4, -1, column),
        "value": np.array(directions)[direction, member, column],
        **place,
    }

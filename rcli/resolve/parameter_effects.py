"""Learn how parameters move the model's numbers, from exports with other values of them."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats, Indices
from formats.errors import and_more
from formats.exports.addresses import Effects
from formats.exports.printing import last_place
from rcli.resolve.export_files import Compared, OpenExports
from rcli.sidecar.exports import ParameterExports
from rcli.sidecar.spec import Parameters

_ARITHMETIC = 1e-9  # the share of a number by which the sums that made it may be off


def effects_of(parameters: Parameters, used: Flags, exports: OpenExports) -> Effects:
    """For a unit of each parameter. One that is unused, or has places of its own, has none."""
    if parameters.effects is not None:
        return parameters.effects
    nothing: tuple[Indices, Floats] = np.zeros(0, int), np.zeros(0)
    changes = [nothing] * len(parameters.names)
    for k, given in parameters.exports.items():
        if used[k]:
            changes[k] = _slopes(parameters.names[k].decode(), float(parameters.value[k]), given, exports)
    return Effects.of(changes, exports.base.n)


def _slopes(name: str, value: float, given: ParameterExports, exports: OpenExports) -> tuple[Indices, Floats]:
    """From the export that lies furthest from the model's value, since rounding matters least there."""
    compared = exports.compared(given.exports)
    steps = np.array(given.values) - value
    furthest = int(np.abs(steps).argmax())
    if not steps[furthest]:
        raise given.node.error(
            f"Parameter '{name}': its exports have the model's own value, {value:g}. Choose another."
        )
    if not len(compared.effects.numbers):
        raise given.node.error(
            f"Parameter '{name}': no number differs in {given.exports}. Check that the export has the other value."
        )
    changes = compared.effects.matrix.toarray()
    _refuse_curves(name, given, compared, steps / steps[furthest], exports)
    compared.used[:] = True
    moved = np.flatnonzero(changes[furthest])
    return compared.effects.numbers[moved].keys(exports.base.n), changes[furthest, moved] / steps[furthest]


def _refuse_curves(name: str, given: ParameterExports, compared: Compared, ratio: Floats, exports: OpenExports) -> None:
    """Export k must differ by ratio[k] times what the furthest does, as far as the printed digits can tell."""
    numbers = compared.effects.numbers
    paths = given.exports.paths
    old = numbers.values(exports.base)
    changes = compared.effects.matrix.toarray()
    furthest = int(np.abs(ratio).argmax())
    rounding = [last_place(old + change, digits) for change, digits in zip(changes, compared.digits, strict=True)]
    of_base = last_place(old, exports.comparer.digits)
    for k, change in enumerate(changes):
        linear = ratio[k] * changes[furthest]
        allowed = 2 * (rounding[k] + rounding[furthest] + of_base) + _ARITHMETIC * (np.abs(old) + np.abs(linear))
        curved = np.flatnonzero(np.abs(change - linear) > allowed)
        if len(curved):
            first = curved[0]
            label = numbers[curved[:1]].labels(exports.base)[0].decode()
            raise given.node.error(
                f"The effect of '{name}' on '{label}'{and_more(len(curved))} is not linear. In {paths[k]} "
                f"it moves by {abs(change[first]):.7g}, where {paths[furthest]} suggests "
                f"{abs(linear[first]):.7g}. Check the values. If the model divides by the parameter, state its "
                "reciprocal; or list the cases as a `history` under `norm: scenarios`."
            )

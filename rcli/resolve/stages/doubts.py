"""Run the checks of the stages."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from formats.errors import InputError
from rcli.model.uncertain import UncertainModel
from rcli.resolve.selection import Selections
from rcli.resolve.stages.ambiguous import ambiguous_stages
from rcli.resolve.stages.order import disordered_stages
from rcli.resolve.stages.precision import mixed_precision
from rcli.resolve.stages.unlisted import unlisted_stages
from rcli.resolve.stages.unstaged import unstaged_errors, unstaged_variables
from rcli.sidecar.spec import Sidecar

_MOST_NOTED = 2  # in a refusal


def stage_doubts(model: UncertainModel, sidecar: Sidecar, selections: Selections) -> tuple[str, ...]:
    """Warnings, the likeliest cause first."""
    doubts = list(unlisted_stages(sidecar, selections, model))
    if sidecar.adjustable:  # Otherwise {stage} only selects.
        doubts += ambiguous_stages(sidecar, selections)
        doubts += mixed_precision(sidecar, selections)
        doubts += disordered_stages(sidecar, selections)
        doubts += unstaged_variables(sidecar, selections)
        doubts += unstaged_errors(sidecar, selections, model)
    return tuple(doubts)


@contextmanager
def noted_in_refusals(doubts: Sequence[str]) -> Iterator[None]:
    """A wrong stage often ends in a refusal. No report is made then, so the warning with the cure would be lost."""
    try:
        yield
    except InputError as error:
        if not doubts:
            raise
        message = " Note too: ".join([error.message, *doubts[:_MOST_NOTED]])
        raise InputError(message, error.path, error.line) from None

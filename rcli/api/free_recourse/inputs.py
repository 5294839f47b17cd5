"""The model with free recourse, and the options that don't apply to it."""

from __future__ import annotations

from formats.errors import InputError
from rcli.recourse.model import RecourseModel
from rcli.recourse.over_set.refusals import refuse_unsupported
from rcli.resolve.resolve import Resolved


def as_recourse(resolved: Resolved, refine: int = 0, calibrate: bool = False) -> RecourseModel:
    if refine or calibrate:
        raise InputError("--refine and --calibrate tune the paper's forms, which `recourse: free` doesn't use.")
    recourse = RecourseModel.of(resolved.model)
    if recourse.scenarios is None:
        refuse_unsupported(recourse)
    return recourse

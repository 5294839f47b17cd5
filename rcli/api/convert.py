from __future__ import annotations

from typing import Any

from formats.files import PathLike, check_outputs
from formats.registry import output_format, write
from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.inputs import ProblemLike, as_problem
from rcli.runtime.progress import announce


@takes_cvxpy
def convert(
    problem: ProblemLike, output: PathLike, *, to: str | None = None, format: str | None = None
) -> dict[str, Any]:
    """Write a problem as `to`, else as the extension of `output` says, else in its own format."""
    check_outputs([output], [problem])
    model = as_problem(problem, format)
    announce(f"Writing {output}")
    notes = write(model, output, to)
    return {"from": model.format, "to": output_format(model, output, to), "warnings": [*model.warnings, *notes]}

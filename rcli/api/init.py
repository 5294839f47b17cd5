from __future__ import annotations

from rcli.api.inputs import ProblemLike, as_problem
from rcli.proposal.propose import propose


def init(problem: ProblemLike, *, format: str | None = None) -> str:
    """A commented sidecar that fits the problem and runs as it is."""
    return propose(as_problem(problem, format))

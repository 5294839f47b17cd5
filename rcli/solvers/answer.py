"""What the engine has found and checked."""

from __future__ import annotations

from dataclasses import dataclass, field

from formats.arrays import Floats

DOUBTFUL = ("inaccurate", "failed")  # the statuses after which another attempt is made
OUT_OF_TIME = "The time ran out."


@dataclass
class Answer:
    status: str  # optimal, infeasible, unbounded, inaccurate, limit or failed
    solver: str | None = None
    x: Floats | None = None  # always checked to be feasible
    objective: float | None = None
    conflict: Floats | None = None  # for each constraint, its share in the proof of infeasibility
    message: str = ""
    attempts: list[str] = field(default_factory=list)  # why earlier answers were turned down
    noise: float = 0.0  # An objective within this of zero can't be told from it.
    bound: float | None = None  # with `limit`, a value that no point is better than, by the solver's word
    suspect: tuple[int, float] | None = None  # an integer whose rounding spoiled an answer, and its rounded value

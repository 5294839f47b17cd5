"""The keys of `explain`'s report. docs/how-to/see-what-costs-most.md says what they mean."""

from typing import TypedDict


class Move(TypedDict):
    name: str
    nominal: float
    robust: float
    effect: float  # what the move costs at the nominal prices; negative for a gain


class ItemSaving(TypedDict):
    description: str
    line: int | None
    saving: float | None
    estimated: bool
    status: str | None  # with `objective`, of the solve without the item's errors; None if there was none
    objective: float | None


class ConstraintCost(TypedDict):
    name: str
    marginal: float | None
    estimated: bool
    status: str | None  # of the solve with larger errors; None if there was none


class ExplainReport(TypedDict):
    version: int
    status: str
    objective: float | None
    nominal_status: str
    nominal_objective: float | None
    price_of_robustness: float | None
    message: str | None
    moved: list[Move]
    items: list[ItemSaving]
    constraints: list[ConstraintCost]
    warnings: list[str]

"""The keys of the reports. docs/reference/reports.md says what they mean.

Later releases keep every key, so one may be added here but never removed or renamed.
"""

from typing import Any, NotRequired, TypedDict

from rcli.runtime.explain_types import Move

Span = list[float] | None  # the least and the largest of some figures
Classes = TypedDict("Classes", {"class": dict[str, str]})
OneClass = TypedDict("OneClass", {"class": str})


class Head(TypedDict):
    version: int
    warnings: list[str]


class Sizes(TypedDict):
    nominal: dict[str, int]
    added: dict[str, int]
    table4: dict[str, int]


class SelectionCounts(TypedDict):
    uncertain: int
    directions: int
    certain: int
    equalities: int
    substituted: int


class Fallback(TypedDict):
    """Constraints for which `tight` uses the paper's form."""

    reason: str
    count: int
    first: list[str]  # a few of their names


class ProtectionGroup(TypedDict):
    cone: str
    norm: str
    method: str
    distribution: str
    count: int
    omega: Span
    gamma: Span
    bound: Span
    paper_bound: Span
    bound_source: str | None
    could_be_tight: int
    too_large_for_tight: int
    could_be_scaled: int
    could_not_be_scaled: int
    fallbacks: list[Fallback]


class ProtectedConstraint(TypedDict):
    name: str
    cone: str
    directions: int
    norm: str
    omega: float | None
    gamma: float | None
    p: float | None
    distribution: str
    method: str
    alpha: float
    bound: float | None
    bound_source: str | None
    paper_bound: float | None
    objective: bool
    substituted: int
    center: NotRequired[Any]
    fallback: NotRequired[str]  # why `tight` uses the paper's form
    bound_at_solution: NotRequired[float | None]


class Draws(TypedDict):
    seed: int
    uniform: bool  # whether bounded errors were drawn uniformly


class TableUse(TypedDict):
    file: str
    use: str
    columns: int
    rows: int | None
    rows_left_out: int  # for gaps, or as summaries
    summary_rows: list[str]  # their keys
    rows_held_back: int
    confidence: float | None
    drawn: NotRequired[Draws]  # if its rows are draws from the stated law
    weighted: NotRequired[bool]


class ExportsUse(TypedDict):
    files: list[str]
    numbers: int
    left_out: int
    rounded: int


class AdjustableCounts(TypedDict):
    variables: int
    slopes: int
    aim: str


class Assumptions(TypedDict, total=False):
    tables: list[TableUse]
    exports: list[ExportsUse]
    limited: int
    adjustable: AdjustableCounts


class Calibration(TypedDict):
    evidence: str
    confidence: float
    samples: int
    objective_before: float | None
    shrunk: bool


class Refinement(TypedDict):
    rounds: int
    objectives: list[float | None]
    status: str


class Failure(TypedDict):
    scenario: str
    shortfalls: dict[str, float]  # by row or bound


class FreshSamples(TypedDict):
    samples: int
    unsolved: int
    failure_rate: float | None
    interval: list[float] | None
    mean: float | None
    mean_interval: list[float] | None


class ScenarioOutcome(TypedDict):
    scenario: str
    weight: float
    objective: float | None


class FreeRecourse(TypedDict):
    over: str  # a norm
    scenarios: int | None
    drawn: bool
    mixtures: bool
    stages: int
    waiting: int
    aim: str
    # Once it has been solved:
    method: NotRequired[str]
    rounds: NotRequired[int]
    lower_bound: NotRequired[float | None]
    upper_bound: NotRequired[float | None]
    worst_cases: NotRequired[list[dict[str, float]]]
    outcomes: NotRequired[list[ScenarioOutcome]]
    # Once it has been verified:
    failing: NotRequired[int]
    failures: NotRequired[list[Failure]]


class CounterpartReport(Head, Classes, Assumptions):
    size: Sizes
    joint_bound: float | None
    joint_bound_at_solution: NotRequired[float | None]  # once it has been solved
    selection: NotRequired[SelectionCounts]  # These two are absent without a sidecar.
    protection: NotRequired[list[ProtectionGroup]]
    calibration: NotRequired[Calibration]
    refinement: NotRequired[Refinement]
    recourse: NotRequired[FreeRecourse]
    constraints: NotRequired[list[ProtectedConstraint]]


class Outcome(TypedDict):
    status: str
    objective: float | None
    nominal_status: str
    nominal_objective: float | None
    price_of_robustness: float | None
    best_bound: float | None
    gap: float | None
    solver: str | None
    message: str | None
    rejected_answers: list[str]
    solution: dict[str, float] | None


class RulesOutcome(TypedDict, total=False):
    expected_objective: float | None
    guaranteed_objective: float | None
    static_status: str
    static_objective: float | None
    rules: dict[str, dict[str, float]] | None


class Infeasibility(TypedDict):
    nominal_feasible: bool | None
    conflicts: list[str]
    feasible_fraction: float | None
    message: str | None
    tight_feasible: NotRequired[bool | None]
    failures: NotRequired[list[Failure]]


class SolveReport(Outcome, CounterpartReport, RulesOutcome):
    moved: NotRequired[list[Move]]
    infeasibility: NotRequired[Infeasibility]
    fresh_samples: NotRequired[FreshSamples]
    helpers: NotRequired[dict[str, float] | None]  # of a CVXPY problem: the variables that CVXPY added


class VerifiedConstraint(TypedDict):
    name: str
    safe: bool
    proven: bool
    judged_by: str
    violation_rate: float | None
    interval: list[float] | None
    bound: float | None
    bound_at_solution: float | None
    nominal_margin: float | None
    worst_case_margin: float | None
    guaranteed_margin: float | None
    exact: bool
    relative_violation: float | None
    worst_case: NotRequired[list[dict[str, Any]]]  # spelled like a sidecar's `entries`
    worst_errors: NotRequired[dict[str, float]]


class NominalViolation(TypedDict):
    of: str
    relative: float | None


class Verdict(TypedDict):
    safe: bool | None
    proven: bool | None
    samples: int
    joint_violation_rate: float | None
    constraints: list[VerifiedConstraint]
    # The others are absent if there was no solution to test.
    judged_by: NotRequired[str]
    seed: NotRequired[int]
    samples_from: NotRequired[str]
    not_sampled: NotRequired[int]
    joint_interval: NotRequired[list[float] | None]
    joint_bound: NotRequired[float | None]
    nominal_violation: NotRequired[NominalViolation | None]
    objective: NotRequired[float]
    guaranteed_objective: NotRequired[float | None]


class VerifyReport(Verdict, Head):
    tested: str
    status: str
    message: str | None
    calibration: NotRequired[Calibration]
    recourse: NotRequired[FreeRecourse]


class SweepPoint(TypedDict):
    omega: NotRequired[float]  # It has the one of these three that is swept.
    epsilon: NotRequired[float]
    gamma: NotRequired[float]
    status: str
    objective: float | None
    price_of_robustness: float | None
    bound: float | None
    joint_bound: float | None
    violation_rate: float | None
    joint_violation_rate: float | None
    samples: int
    expected_objective: NotRequired[float | None]
    evidence: NotRequired[str]
    violation_rate_low: NotRequired[float | None]
    violation_rate_high: NotRequired[float | None]
    joint_violation_rate_low: NotRequired[float | None]
    joint_violation_rate_high: NotRequired[float | None]


class SweepReport(Head):
    parameter: str
    nominal_status: str
    nominal_objective: float | None
    points: list[SweepPoint]


class DecideReport(Head):
    decisions: dict[str, float]
    waiting: list[str]
    # Under free recourse, once every error is known:
    objective: NotRequired[float | None]
    shortfalls: NotRequired[dict[str, float]]


class DifferenceExample(TypedDict):
    label: str
    old: float
    new: float


class DifferenceGroup(TypedDict):
    pattern: str
    kind: str
    count: int
    change: list[float]
    relative_change: Span
    from_zero: int
    example: DifferenceExample


class DiffReport(Head):
    match: str
    numbers: int
    rounded: int
    groups: list[DifferenceGroup]


class Sight(TypedDict):
    stage: int | None
    variables: list[str]
    stages: list[int | None]
    stage_label: str | None
    stage_labels: list[str | None]
    errors: list[str]
    slopes: int


class ListedVariable(TypedDict):
    name: str
    type: str
    lower: float | None
    upper: float | None


class ListedConstraint(TypedDict):
    name: str
    kind: str
    size: int
    nonzeros: int
    selectable: bool


class InspectReport(Head, Assumptions, OneClass):
    format: str
    size: dict[str, int]
    objective: dict[str, Any]
    variables: list[ListedVariable]
    constraints: list[ListedConstraint]
    shown: list[dict[str, Any]]
    # The others need a sidecar.
    selection: NotRequired[SelectionCounts]
    numbers: NotRequired[dict[str, int]]
    uncertain: NotRequired[list[ProtectedConstraint]]
    certain: NotRequired[list[str]]
    equalities: NotRequired[list[str]]
    substitutions: NotRequired[list[dict[str, str]]]
    reductions: NotRequired[list[str]]
    sees: NotRequired[list[Sight]]
    recourse: NotRequired[FreeRecourse]

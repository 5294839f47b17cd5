"""Every key of the sidecar, described once for the parser, the JSON Schema and job lists.

To add a key, add an entry to KEYS. A setting then reaches `settings` by itself; any other key needs a field in `spec`.
"""

from __future__ import annotations

import enum
from dataclasses import dataclass

from formats.errors import InputError
from rcli.choices import AIMS, BOUNDS, DISTRIBUTIONS, METHODS, NORM_NAMES, PARTS, RECOURSES
from rcli.sidecar.adjustable import ADJUSTABLE
from rcli.sidecar.exports import ExportFiles
from rcli.sidecar.inline_source import Directions, Entries
from rcli.sidecar.kinds import (
    Choice,
    Either,
    File,
    Flag,
    Key,
    Kind,
    List,
    Matrix,
    Name,
    Number,
    Object,
    Schema,
    Text,
    VectorOrMatrix,
    Version,
    Whole,
)
from rcli.sidecar.limits import LIMITS
from rcli.sidecar.names import Names
from rcli.sidecar.parameters import ParameterList
from rcli.sidecar.stages import Stage, StageList
from rcli.sidecar.table_source import ListFile, TableFile
from rcli.sidecar.tree import Node


class Use(enum.Flag):
    """Where a key may stand, and what it is there."""

    TOP = enum.auto()
    ITEM = enum.auto()
    JOB = enum.auto()  # in a job list, where it overrides the sidecar
    SETTING = enum.auto()  # is read into `settings`; one that may stand at the top can be overridden
    DATA = enum.auto()  # says what is uncertain; each item needs such a key


_DATA = Use.ITEM | Use.DATA
_SETTING = Use.TOP | Use.ITEM | Use.SETTING
_JOB_SETTING = _SETTING | Use.JOB
_TOP_JOB_SETTING = Use.TOP | Use.SETTING | Use.JOB


@dataclass(frozen=True)
class Entry:
    """A key, with the places where it may stand."""

    name: str
    use: Use
    kind: Kind
    help: str


class _Expand(Kind):
    def read(self, node: Node, folder: str) -> bool | str:
        if node.value == "squares":
            return "squares"
        try:
            return node.flag()
        except InputError:
            raise node.error("`expand` must be true, false or squares.") from None

    def schema(self) -> Schema:
        return {"enum": [True, False, "squares"]}


_PROBABILITY = Number(0, 1, strict=True)
# These ranges only keep the counterpart's numbers from overflowing.
_OMEGA = Number(0, 1e12, high_in_schema=False)
_LAMBDA = Number(1e-100, 1e100, strict=True, high_in_schema=False)
_CHANGES_FILE = ListFile(Key("group", Name(), "May hold {name}."))
_FACTOR_FILE = File(Key("group", Text(), "The HDF5 group."), Key("dataset", Text(), "The HDF5 dataset."))

KEYS = [
    Entry("joint", Use.TOP, Flag(), "`epsilon` covers all constraints together."),
    Entry("constraints", Use.ITEM, Names(), "Names, patterns with * and ?, or {regex: ...}."),
    Entry("objective", Use.ITEM, Flag(), "Select the objective."),
    Entry("upper_bounds", Use.ITEM, Names(), "Select these variables' upper bounds."),
    Entry("lower_bounds", Use.ITEM, Names(), "Select these variables' lower bounds."),
    Entry("parameters", Use.ITEM, Names(), "Select these parameters."),
    Entry("implemented", Use.ITEM, Names(), "Select variables that can't be set exactly."),
    Entry("parameters", Use.TOP, ParameterList(), "Quantities that stand in several places, or a CSV file of places."),
    Entry("limits", Use.TOP, LIMITS, "Cut the set down, by limits on the changes in the data's own units."),
    Entry("adjustable", Use.TOP, ADJUSTABLE, "Variables that are decided once some errors are known."),
    Entry("stages", Use.TOP, StageList(), "What {stage} matches: these labels in this order, or `dates`."),
    Entry("stage", Use.ITEM, Stage(), "When this item's errors become known."),
    Entry("aim", _TOP_JOB_SETTING, Choice(AIMS), "Optimise the guaranteed objective, its mean, or its worst tail."),
    Entry("tail", _TOP_JOB_SETTING, Number(0, 1), "For `cvar`: the share of the weight that counts as the worst."),
    Entry("risk_weight", _TOP_JOB_SETTING, Number(0, 1), "For `cvar`: the weight of that tail, against the mean."),
    Entry("recourse", _TOP_JOB_SETTING, Choice(RECOURSES), "Adjustable variables follow rules, or are solved for."),
    Entry("scenarios", _TOP_JOB_SETTING, Whole(), "Draw this many scenarios from the stated law, in place of a set."),
    Entry("scenario_seed", _TOP_JOB_SETTING, Whole(), "The seed of those draws."),
    Entry("covariance", _DATA, TableFile(), "A square table of the errors' covariances, with labels."),
    Entry(
        "history",
        _DATA,
        Either(ExportFiles("models", weighted=True), TableFile(history=True)),
        "A column for each label and a row for each observation, or an export for each.",
    ),
    Entry("relative", _DATA, Number(0), "Each nonzero has Δ = this share of it."),
    Entry("absolute", _DATA, Number(0), "Each nonzero has this Δ."),
    Entry(
        "entries",
        _DATA,
        Either(ExportFiles("model"), Entries(), _CHANGES_FILE),
        "A Δ for each entry: a list, a CSV or HDF5 file, or another export.",
    ),
    Entry(
        "directions",
        _DATA,
        Either(ExportFiles("models"), Directions(), _CHANGES_FILE),
        "Changes that move together: a list of lists, a CSV or HDF5 file, or an export for each.",
    ),
    Entry("variables", Use.ITEM, Names(), "Whose coefficients `relative` and `absolute` touch."),
    Entry("factor", Use.ITEM | Use.SETTING, Either(Matrix(), _FACTOR_FILE), "The A of ‖Ax‖²."),
    Entry("norm", _JOB_SETTING, Choice(NORM_NAMES), "The shape of the uncertainty set."),
    Entry("p", _JOB_SETTING, Number(1), "The exponent of the lp norm."),
    Entry("omega", _JOB_SETTING, _OMEGA, "The size of the set."),
    Entry("epsilon", _JOB_SETTING, _PROBABILITY, "The probability of violation allowed."),
    Entry("gamma", _JOB_SETTING, Number(0), "The budget: how many errors may be at their largest."),
    Entry("distribution", _JOB_SETTING, Choice(DISTRIBUTIONS), "What is assumed of the errors' law."),
    Entry("confidence", _TOP_JOB_SETTING, _PROBABILITY, "The probability that a claim which rests on samples is true."),
    Entry("bound", _JOB_SETTING, Choice(BOUNDS), "The smallest proven bound, or Theorem 2 alone."),
    Entry("method", _JOB_SETTING, Choice(METHODS), "`tight` is cheaper for cones and quadratics."),
    Entry("center", _SETTING, VectorOrMatrix(), "The point V strictly inside the cone."),
    Entry(
        "expand", _SETTING, _Expand(), "Replace defined variables by their definitions: in cones, or in `squares` too."
    ),
    Entry("lambda", _SETTING, _LAMBDA, "The balance of a quadratic row's cone."),
    Entry("parts", Use.TOP | Use.ITEM, List(Choice(PARTS), or_one=True), "Which numbers are uncertain."),
    Entry("skip_round", Use.TOP | Use.ITEM, Flag(), "Leave fractions with a denominator up to 100 certain."),
    Entry(
        "include_zeros", Use.ITEM, Flag(), "`absolute` moves constants that are zero too. False leaves them, quietly."
    ),
]


def keys_for(use: Use) -> dict[str, Key]:
    """The keys that have all of `use`, by name."""
    return {entry.name: Key(entry.name, entry.kind, entry.help) for entry in KEYS if use in entry.use}


DATA_KEYS = list(keys_for(Use.DATA))


class _Item(Object):
    def schema(self) -> Schema:
        return super().schema() | {"anyOf": [{"required": [name]} for name in DATA_KEYS]}


ITEM = _Item(keys_for(Use.ITEM).values())
TOP = Object(
    [
        Key("version", Version(1, "sidecars"), "The version of this format."),
        Key("uncertain", List(ITEM), "What is uncertain, and by how much.", required=True),
        *keys_for(Use.TOP).values(),
    ],
    missing="Nothing is uncertain. Add an `uncertain:` list; `rcli init PROBLEM` prints an example.",
)

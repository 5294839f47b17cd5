"""A drawn case, in natural units, and its text in the awkward units that rcli is given."""

from dataclasses import dataclass, field

import numpy as np

OBJECTIVE = "objective"
NEVER = 99  # the stage of an error that has none, or of a variable that sees everything


@dataclass
class Variable:
    lower: float
    upper: float
    unit: float  # The file's variable is this many times the natural one.
    integer: bool = False
    waits: dict | None = None  # its item of `adjustable`


@dataclass
class Row:
    sense: str  # <=, >= or =; the objective has min or max
    unit: float
    width: float | None = None  # of a ranged `<=` row


@dataclass
class Error:
    label: str
    moves: dict  # for a natural unit of the error, by number
    unit: float  # The error that the user sees is this many times the natural one.
    stage: int = NEVER


@dataclass
class Case:
    """A number is a pair of a row and a variable, with None for a right-hand side. `upper:x` is the row of a bound."""

    variables: dict = field(default_factory=dict)
    rows: dict = field(default_factory=dict)
    numbers: dict = field(default_factory=dict)
    squares: dict = field(default_factory=dict)  # the objective's weight on each variable's square
    errors: list = field(default_factory=list)
    blocks: list = field(default_factory=list)  # the diagonal blocks of L, where the errors are L·z
    scenarios: np.ndarray | None = None  # a row of errors for each
    weights: np.ndarray | None = None  # of the scenarios, with any sum
    limits: list = field(default_factory=list)  # pairs of weights and a bound, on the errors
    sidecar: dict = field(default_factory=lambda: {"uncertain": []})
    files: dict = field(default_factory=dict)
    exports: dict = field(default_factory=dict)  # by file, how far each of its numbers is from the model's
    options: dict = field(default_factory=dict)

    @property
    def sense(self):
        return 1 if self.rows[OBJECTIVE].sense == "min" else -1

    def unit_of(self, number):
        """How many times the natural number the file's is."""
        row, variable = number
        if ":" in row:
            return self.variables[row.split(":")[1]].unit
        return self.rows[row].unit / (self.variables[variable].unit if variable else 1)

    def numbers_at(self, errors):
        numbers = dict(self.numbers)
        for error, value in zip(self.errors, errors, strict=True):
            for number, move in error.moves.items():
                numbers[number] = numbers.get(number, 0) + move * value
        return numbers

    def all_files(self):
        """The texts of the files that the sidecar names."""
        texts = dict(self.files)
        for name, moves in self.exports.items():
            texts[name] = self.text({number: value + moves.get(number, 0) for number, value in self.numbers.items()})
        return texts

    def text(self, numbers=None):
        """The LP file."""
        written = {number: float(value * self.unit_of(number)) for number, value in (numbers or self.numbers).items()}

        def terms(row):
            return " ".join(f"{written[row, name]:+.17g} {name}" for name in self.variables if (row, name) in written)

        objective = f"{terms(OBJECTIVE)} {written[OBJECTIVE, None]:+.17g}"
        if self.squares:
            unit = 2 * self.sense * self.rows[OBJECTIVE].unit
            squares = [
                f"{unit * weight / self.variables[name].unit ** 2:+.17g} {name} ^ 2"
                for name, weight in self.squares.items()
            ]
            objective += f" + [ {' '.join(squares)} ] / 2"
        lines = ["Minimize" if self.sense > 0 else "Maximize", f" obj: {objective}", "Subject To"]
        for name, row in self.rows.items():
            if name != OBJECTIVE:
                far_end = "" if row.width is None else f"{written[name, None] - row.width * row.unit:.17g} <= "
                lines.append(f" {name}: {far_end}{terms(name)} {row.sense} {written[name, None]:.17g}")
        lines.append("Bounds")
        for name in self.variables:
            lower, upper = (written.get((f"{side}:{name}", None)) for side in ("lower", "upper"))
            lines.append(f" {name} free" if lower is None else f" {lower:.17g} <= {name} <= {upper:.17g}")
        integers = [name for name, variable in self.variables.items() if variable.integer]
        if integers:
            lines += ["General", " " + " ".join(integers)]
        return "\n".join([*lines, "End", ""])

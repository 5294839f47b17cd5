"""Cut an MPS file into its sections."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array, owners, ranges
from formats.errors import InputError, suggestion
from formats.names import NameIndex
from formats.tokens import Lines, Tokens, chunked

SPACE = b"\x7f"  # stands for a space inside a fixed-format name while the text is split
ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
_PLAIN = [*ROW_SECTIONS, "COLUMNS", "RHS", "RANGES", "BOUNDS", "SOS", "QUADOBJ", "QMATRIX", "INDICATORS", "ENDATA"]
_WITH_ARGUMENT = ["NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QCMATRIX", "QSECTION", "CSECTION"]
_SECTIONS = _PLAIN + _WITH_ARGUMENT
_REFUSED = {
    "GENCONS": "Gurobi's general constraints (such as MAX, ABS or NORM). Write them as linear or quadratic rows.",
    "PWLOBJ": "Gurobi's piecewise-linear objective. Write it with linear rows or an SOS2 set.",
    "SCENARIOS": "Gurobi's multiple scenarios. Export one scenario, with singleScenarioModel().",
}
_SENSES = [b"MAX", b"MIN", b"MAXIMIZE", b"MINIMIZE", b"MAXIMISE", b"MINIMISE"]


class Layout:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        lines = tokens.lines()
        outer = tokens.unindented(lines.first)
        remark = outer & tokens.starts_with(b"*", lines.first)
        self.remarks = lines[remark]
        if remark.any():
            lines = lines[~remark]
            outer = outer[~remark]
        self._lines = lines
        at = np.flatnonzero(outer)
        heads = Lines(lines.first[at], self._before_comment(lines[at]))
        words = tokens.keywords(heads.first)
        code = NameIndex(np.array(_SECTIONS, "S")).find(words)
        # A data line may start in column 1 too, even with a keyword for a name.
        header = (code >= len(_PLAIN)) | ((code >= 0) & (heads.count < 3))
        ends = np.flatnonzero(header & (code == _SECTIONS.index("ENDATA")))
        stray = (code < 0) & (heads.count == 1) & ~np.isin(words, _SENSES)
        stray |= (words == b"SCENARIOS") & (heads.count == 2)  # followed by their number
        if stray[: ends[-1] if len(ends) else None].any():
            word = words[stray][0].decode(errors="replace")
            if word in _REFUSED:
                raise tokens.error(heads.first[stray][0], f"rcli can't carry over {{}}, which holds {_REFUSED[word]}")
            cure = suggestion(word, _SECTIONS) or " rcli can't carry it over; remove it if the model stands without it."
            raise tokens.error(heads.first[stray][0], f"Unknown section {{}}.{cure}")
        if not len(ends):
            last = tokens.line_of(len(tokens.start) - 1) if len(tokens.start) else None
            raise InputError("ENDATA is missing, so the file may be cut short. Copy it again.", tokens.path, last)
        self._heads = heads[header]
        self._code = code[header]
        self._at = at[header]
        self._size = np.diff(self._at, append=len(lines)) - 1
        if self._at[0]:
            raise tokens.error(
                lines.first[0], "{} stands before the first section. Start a comment with * in column 1."
            )
        self._check_ending()

    def _before_comment(self, lines: Lines) -> Array:
        second = np.minimum(lines.first + 1, len(self.tokens.start) - 1)
        return np.where(self.tokens.starts_with(b"$*", second) & (lines.count > 2), 1, lines.count)

    def _check_ending(self) -> None:
        tokens = self.tokens
        end = int(self._which("ENDATA")[0])
        later = [_SECTIONS[code] for code in self._code[end + 1 :]]
        if later in (["NAME", "QUADOBJ", "ENDATA"], ["NAME", "QMATRIX", "ENDATA"]):
            tokens.warn(self._heads.first[end + 2], "{} follows ENDATA. rcli reads it; most solvers stop before it.")
        elif later:
            raise tokens.error(self._heads.first[end + 1], "{} follows ENDATA. Keep one model in a file.")
        tokens.warn(self.body("ENDATA").first[:1], "The text after ENDATA is not part of the model.")
        if len(self.body("NAME")):
            raise tokens.error(self.body("NAME").first[0], "{} belongs to no section. Start ROWS in column 1.")

    def _which(self, *sections: str) -> Array:
        return np.flatnonzero(np.isin(self._code, [_SECTIONS.index(section) for section in sections]))

    def headers(self, *sections: str) -> Lines:
        return self._heads[self._which(*sections)]

    def body(self, *sections: str) -> Lines:
        """The data lines of all sections with these names."""
        which = self._which(*sections)
        if len(which) == 1:
            first = self._at[which[0]] + 1
            return self._lines[first : first + self._size[which[0]]]
        return self._lines[ranges(self._at[which] + 1, self._size[which])]

    def header_of_lines(self, *sections: str) -> Array:
        """For each line of `body`, its position in `headers`."""
        return owners(self._size[self._which(*sections)])

    def uncommented(self, lines: Lines, fields: tuple[int, ...], names: NameIndex | None = None) -> Lines:
        """Cut a comment that starts with $ or * in one of these fields, unless it is one of `names`."""
        found = []
        for field in fields:
            at = lines.first[lines.count > field] + field
            at = at[self.tokens.starts_with(b"$*", at)]
            found.append(at if names is None else at[self.find(at, names) < 0])
        return self.tokens.cut(lines, np.sort(np.concatenate(found)))

    def expect(self, lines: Lines, counts: tuple[int, ...], shape: str) -> None:
        wrong = np.logical_and.reduce([lines.count != count for count in counts])
        self.tokens.reject(wrong, lines.first, f"Expected `{shape}` on the line of {{}}.")

    def find(self, index: Array, names: NameIndex) -> Array:
        return chunked(lambda part: names.find(self.tokens.words(part)), index)

    def lookup(self, index: Array, names: NameIndex, what: str) -> Array:
        """The positions of these tokens among the declared rows or columns."""
        found = self.find(index, names)
        if (found < 0).any():
            at = index[found < 0].min()
            choices = (name.decode() for name in names.names[:20_000].tolist())
            cure = suggestion(self.tokens.word(at).decode(), choices) or f" Declare it under {what.upper()}S."
            raise self.tokens.error(at, f"Unknown {what} {{}}.{cure}".replace(SPACE.decode(), " "))
        return found

    def first_set(self, lines: Lines, named: Array, field: int, section: str) -> Array:
        """Which lines belong to the first named set of RHS, RANGES or BOUNDS, the only one that counts."""
        at = lines.first[named] + field
        names = self.tokens.words(at)
        keep = np.ones(len(lines), bool)
        keep[named] = names == names[:1]
        self.tokens.warn(at[~keep[named]], f"{{}} is a second {section} set. Like most solvers, rcli uses the first.")
        return keep

"""Cut an MPS file into its sections."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Indices, Texts, owners, ranges
from formats.errors import InputError, suggestion
from formats.names import NameIndex
from formats.tokens import SPACE, Lines, Tokens, chunked

NUMBER_STARTS = b"+-.0123456789"
ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
_WITHOUT_ARGUMENT = [
    *ROW_SECTIONS,
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    "SOS",
    "QUADOBJ",
    "QMATRIX",
    "INDICATORS",
    "ENDATA",
]
_WITH_ARGUMENT = ["NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QCMATRIX", "QSECTION", "CSECTION"]
_SECTIONS = _WITHOUT_ARGUMENT + _WITH_ARGUMENT
_REFUSED = {
    "GENCONS": "Gurobi's general constraints (such as MAX, ABS or NORM). Write them as linear or quadratic rows.",
    "PWLOBJ": "Gurobi's piecewise-linear objective. Write it with linear rows or an SOS2 set.",
    "SCENARIOS": "Gurobi's multiple scenarios. Export one scenario, with singleScenarioModel().",
}
SENSES = [b"MAX", b"MIN", b"MAXIMIZE", b"MINIMIZE", b"MAXIMISE", b"MINIMISE"]
_MOST_SUGGESTED = 20_000  # names that are searched for one like an unknown name


class Layout:
    """The sections of a file, each a header line and the data lines under it. `remarks` are the comment lines."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        lines = tokens.lines()
        unindented = tokens.unindented(lines.first)
        is_remark = unindented & tokens.starts_with(b"*", lines.first)
        self.remarks = lines[is_remark]
        if is_remark.any():
            lines = lines[~is_remark]
            unindented = unindented[~is_remark]
        self._lines = lines

        position = np.flatnonzero(unindented)
        candidates = Lines(lines.first[position], self._count_before_comment(lines[position]))
        words = tokens.keywords(candidates.first)
        code = NameIndex(np.array(_SECTIONS, "S")).find(words)
        # A data line may start in column 1 too, even with a keyword for a name.
        takes_argument = code >= len(_WITHOUT_ARGUMENT)
        is_header = takes_argument | ((code >= 0) & (candidates.count < 3))
        after_rows = np.logical_or.accumulate(is_header & (code == _SECTIONS.index("ROWS")))
        after_end = np.logical_or.accumulate(is_header & (code == _SECTIONS.index("ENDATA")))
        is_header &= ~((code == _SECTIONS.index("NAME")) & after_rows & ~after_end)  # There it names a column or a set.
        ends = np.flatnonzero(is_header & (code == _SECTIONS.index("ENDATA")))
        in_model = slice(ends[-1] if len(ends) else None)
        self._refuse_unknown_sections(candidates[in_model], words[in_model], code[in_model])
        if not len(ends):
            last = tokens.line_of(len(tokens.start) - 1) if len(tokens.start) else None
            raise InputError("ENDATA is missing, so the file may be cut short. Copy it again.", tokens.path, last)

        # For each section: its header, its place in _SECTIONS, the header's place in the lines, and its data lines.
        self._heads = candidates[is_header]
        self._code = code[is_header]
        self._position = position[is_header]
        self._size = np.diff(self._position, append=len(lines)) - 1
        if self._position[0]:
            message = "{} stands before the first section. Start a comment with * in column 1."
            raise tokens.error(lines.first[0], message)
        self._check_ending()

    def _count_before_comment(self, lines: Lines) -> Indices:
        """Each line's number of tokens, which is 1 if a comment follows its first."""
        second = np.minimum(lines.first + 1, len(self.tokens.start) - 1)
        return np.where(self.tokens.starts_with(b"$*", second) & (lines.count > 2), 1, lines.count)

    def _refuse_unknown_sections(self, lines: Lines, words: Texts, code: Indices) -> None:
        unknown = (code < 0) & (lines.count == 1) & ~np.isin(words, SENSES)
        unknown |= (words == b"SCENARIOS") & (lines.count == 2)  # followed by their number
        if not unknown.any():
            return
        at = lines.first[unknown][0]
        word = words[unknown][0].decode(errors="replace")
        if word in _REFUSED:
            raise self.tokens.error(at, f"rcli can't carry over {{}}, which holds {_REFUSED[word]}")
        cure = suggestion(word, _SECTIONS) or " rcli can't carry it over; remove it if the model stands without it."
        raise self.tokens.error(at, f"Unknown section {{}}.{cure}")

    def _check_ending(self) -> None:
        """Check what stands outside the model: after ENDATA, or between NAME and the next section."""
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

    def _which(self, *sections: str) -> Indices:
        return np.flatnonzero(np.isin(self._code, [_SECTIONS.index(section) for section in sections]))

    def headers(self, *sections: str) -> Lines:
        """The header lines of all sections with these names."""
        return self._heads[self._which(*sections)]

    def body(self, *sections: str) -> Lines:
        """The data lines of all sections with these names."""
        which = self._which(*sections)
        if len(which) == 1:  # A slice spares a copy.
            first = self._position[which[0]] + 1
            return self._lines[first : first + self._size[which[0]]]
        return self._lines[ranges(self._position[which] + 1, self._size[which])]

    def header_of_lines(self, *sections: str) -> Indices:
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
        """Refuse a line unless its number of fields is one of `counts`. `shape` names the fields."""
        wrong = np.logical_and.reduce([lines.count != count for count in counts])
        self.tokens.reject(wrong, lines.first, f"Expected `{shape}` on the line of {{}}.")

    def find(self, at: Indices, names: NameIndex) -> Indices:
        """The position of each of these tokens among the names, or -1."""
        return chunked(lambda part: names.find(self.tokens.words(part)), at)

    def lookup(self, at: Indices, names: NameIndex, what: str) -> Indices:
        """The positions of these tokens among the declared rows or columns. Refuses an unknown name."""
        found = self.find(at, names)
        if (found < 0).any():
            unknown = at[found < 0].min()
            choices = (name.decode() for name in names.names[:_MOST_SUGGESTED].tolist())
            cure = suggestion(self.tokens.word(unknown).decode(), choices) or f" Declare it under {what.upper()}S."
            raise self.tokens.error(unknown, f"Unknown {what} {{}}.{cure}".replace(SPACE.decode(), " "))
        return found

    def first_set(self, lines: Lines, named: Flags, field: int, section: str) -> Flags:
        """Which lines belong to the first named set of RHS, RANGES or BOUNDS, the only one that counts."""
        at = lines.first[named] + field
        names = self.tokens.words(at)
        keep = np.ones(len(lines), bool)
        keep[named] = names == names[:1]
        self.tokens.warn(at[~keep[named]], f"{{}} is a second {section} set. Like most solvers, rcli uses the first.")
        return keep


def value_pairs(lines: Lines, skip: Indices | int) -> tuple[Indices, Indices]:
    """The line and the first token of each `name value` pair. A line has one or two, after `skip` fields."""
    has_two = lines.count - skip == 4
    if not has_two.any():
        return np.arange(len(lines)), lines.first + skip
    line = np.repeat(np.arange(len(lines)), np.where(has_two, 2, 1))
    is_second = np.diff(line, prepend=-1) == 0
    at = (lines.first + skip)[line]
    at[is_second] += 2
    return line, at

"""Tell the header of a CSV table from the titles above it and the data below it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

from formats.errors import InputError
from formats.tables.cells import is_error, is_gap, is_number, is_word
from formats.tables.csv_text import Row
from formats.tables.dates import is_date
from formats.tables.expected import Expected
from formats.tables.grid import names_an_index
from formats.tables.name_columns import names_labels

_MANY_ROWS = 15  # A sample this long may end before its table does, so its length says nothing.
_TELLING_CELLS = 6  # So many cells without a whole number make a row of whole numbers suspect.
_TELLING_ROWS = 3  # So many rows show the range of a column.
_LABELS_WITHIN = 4  # A column of labels stands no further than this to the right of the numbers.
_OUTLIER_SPREADS = 3  # A number this many spreads outside a column's range is unlike the column.
_ROWS_FOR_A_RANGE = 5  # So many numbers show a column's range well enough to end a doubt.
_RANGE_MARGIN = 0.5  # A number that is off by this share of a range, or of a size, still fits.
_SMALL_COUNT = 5  # Counts differ by so much, however small they are.
_FRACTION = re.compile(r"\d[.,]\d")
_WHOLE = re.compile(r"-?\d+")
_SETTLE = "Give `header: true` if it is headings, or `header: false` if it is data."
_PLAIN_NUMBER = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?")


@dataclass(frozen=True)
class HeaderSearch:
    """What is known of a table before its header is."""

    path: str
    delimiter: str
    width: int  # of the rows of data
    columns: list[int]  # those that hold numbers
    expected: Expected

    @property
    def has_labels(self) -> bool:
        return bool(self.expected.labels)

    @property
    def square(self) -> bool:
        return self.expected.square

    def first_row(self, rows: list[Row]) -> int:
        """The position of the header, or else of the first row of data, below any titles."""
        first = next((at for at, row in enumerate(rows) if self._spans_table(row, rows)), 0)
        for later in range(first + 1, len(rows)):
            if self._is_better_header(rows[later], rows[first], rows):
                first = later
            elif self._spans_table(rows[later], rows):
                break
        return first

    def _spans_table(self, row: Row, rows: list[Row]) -> bool:
        """Whether the row is as wide as a header or data, and so is no title."""
        width = self.width
        if len(row.cells) == 1 < width and is_word(row.cells[0]):  # a title, or R's heading of one column
            below = [other for other in rows if other.last_line > row.last_line]
            return width == 2 and bool(below) and self.omits_row_names(row, below)
        lacks_one_cell = len(row.cells) == row.filled == width - 1
        full_after_corner = width > 1 and all(map(row.cell, range(1, width)))
        if lacks_one_cell or full_after_corner:
            return True
        if self.square and row is rows[0] and row.width <= 2 and is_number(row.cells[max(row.width - 1, 0)]):
            return True  # the tip of a triangle
        if row.width == 1 < len(row.cells) and is_word(row.cells[0]):
            return False  # a title that a spreadsheet has padded
        filled_columns = sum(bool(row.cell(at)) for at in self.columns)
        if 2 * filled_columns > len(self.columns) or 2 * row.filled > width + 1:
            return True
        return len(row.cells) >= width and all(is_number(cell) for cell in row.cells if cell)

    def _is_better_header(self, row: Row, above: Row, rows: list[Row]) -> bool:
        """Whether the row is the header, which makes the wide row `above` a title."""
        if is_date(row.cells[0]) or row.filled < min(above.filled, self.width - 1):
            return False
        is_wider = above.width < self.width == row.width
        numbers_the_columns = is_wider and not row.cells[0] and all(map(str.isdecimal, row.cells[1:]))
        return numbers_the_columns or (self._names_the_columns(row) and self._spans_table(row, rows))

    def _names_the_columns(self, row: Row) -> bool:
        """Whether the row has words over most columns of numbers, and these are not their units."""
        words = _count_words(row.cells[: self.columns[-1] + 1])
        if not words or any(is_number(row.cell(at)) for at in self.columns):
            return False
        names = [cell for cell in row.cells if cell]
        mostly_repeats = 2 * len(set(names)) <= len(names)
        in_brackets = all(name[0] in "([" for name in names[1:] or names)
        if mostly_repeats or in_brackets:
            return False
        has_empty_corner = not row.cells[0] or len(row.cells) < self.width
        headings = words + 1 if has_empty_corner else words
        return 2 * headings > len(self.columns)

    def omits_row_names(self, header: Row, below: list[Row]) -> bool:
        """Whether the rows start with names that have no heading, as R's write.table leaves it out."""
        names = [row.cells[0] for row in below]
        if header.filled < len(header.cells) or len(set(names)) < len(names):
            return False
        if self.square and header.cells[0] in names and not is_number(header.cells[0]):
            return True
        one_cell_longer = sum(len(row.cells) == len(header.cells) + 1 for row in below)
        if 2 * one_cell_longer <= len(below):
            return False
        numbered = all(map(str.isdecimal, names))
        quoted = all(row.quoted for row in below)
        if all(row.width <= len(header.cells) for row in below):  # Each row may just end in a delimiter.
            return numbered and quoted and not names_an_index(header.cells[0])
        if quoted or not any(map(is_number, names)):
            return True
        # Unquoted, a first cell could be the whole part of a number with a decimal comma.
        if self.delimiter in ", " and all(row.cell(1).isdecimal() for row in below):
            return len(header.cells) > 1 and len(names) > 2 and _counts_from(1, names)
        return numbered and all(int(earlier) < int(later) for earlier, later in pairwise(names))

    def is_header(self, row: Row, below: list[Row]) -> bool:
        """Whether the table's first row holds headings, which may be whole numbers, and not data."""
        if self.expected.header is not None:
            return self.expected.header
        words = _count_words([row.cell(at) for at in self.columns])
        if not words and (by_labels := self._told_by_labels(row, below)) is not None:
            return by_labels
        names = [cell for cell in row.cells[self.columns[0] :] if cell]
        whole = all(cell.isdecimal() for cell in names if is_number(cell))
        if words and (whole or 2 * words >= len(self.columns) or not self.has_labels):
            return True
        if not below or not names:
            return False

        # The column that names the rows may tell.
        corner = row.cells[0]
        side = [other.cells[0] for other in below]
        if self.columns[0]:
            index = self.columns[0] - 1
            if names_an_index(row.cell(index)):
                return bool(row.cell(index)) or all(other.cell(index) for other in below) or not self.has_labels
            if is_word(corner) and all(map(is_date, side)):
                return True
        rows_are_numbered = all(map(str.isdecimal, side)) and len(set(side)) == len(side)
        if not corner and rows_are_numbered and (whole or self.square):
            return True

        if not whole or len(set(names)) < len(names):
            return False
        if self.square:
            return self._numbers_head_a_covariance(names, below)
        return self._numbers_head_a_history(row, names, below)

    def _told_by_labels(self, row: Row, below: list[Row]) -> bool | None:
        """Whether a first row of numbers is the header, if the labels in it or under it tell."""
        recognise = self.expected.recognise
        for at in range(min(len(row.cells), self.columns[-1] + _LABELS_WITHIN)):
            side = [other.cell(at) for other in [row, *below]]
            labels = set() if at in self.columns else recognise(list(filter(is_word, side)))
            if labels and row.cell(at) in labels:
                return False
            if labels and (names_labels(row.cell(at)) or self._rise_evenly(row)):
                return True
        numbers = self._distinct_whole_numbers(row)
        if numbers and not self.square and (self.expected.labels or ())[-len(numbers) :] == tuple(numbers):
            return True
        if numbers and not self.expected.may_lack_header and len(recognise(numbers)) == len(numbers):
            return True
        return None

    def _distinct_whole_numbers(self, row: Row) -> list[str]:
        """The row's numbers, if they could be headings: whole, distinct, and with no date beside them."""
        numbers = [cell.removesuffix(".0") for cell in row.cells if is_number(cell)]
        could_head = all(map(_WHOLE.fullmatch, numbers)) and len(set(numbers)) == len(numbers)
        return numbers if could_head and not any(map(is_date, row.cells)) else []

    def _rise_evenly(self, row: Row) -> bool:
        """As years and the numbers of scenarios do."""
        numbers = list(map(int, self._distinct_whole_numbers(row)))
        return len(numbers) > 2 and all(later == earlier + 1 for earlier, later in pairwise(numbers))

    def doubt_without_header(self, row: Row, below: list[Row]) -> str | None:
        """A warning, if the first row is taken for data though nothing shows that it isn't the header."""
        if self.expected.header is not None or self.square or self.expected.recognise(list(filter(is_word, row.cells))):
            return None
        is_outlier = len(below) >= _TELLING_ROWS and self._is_outlier(row, below)
        if not self._distinct_whole_numbers(row) and not is_outlier:
            return None
        if self._blends_in(row, below):
            return None
        return f"This row of whole numbers is read as data, but it could be the header. {_SETTLE}"

    def doubt_under_header(self, header: Row, rows: list[Row]) -> str | None:
        """A warning, if the first row of the data looks like a second header, or like the true one under a title."""
        first, *below = rows
        if self.expected.header is not None or self.square or not self._distinct_whole_numbers(first):
            return None
        has_key = self.columns[0] > 0 and bool(first.cell(self.columns[0] - 1))
        # `labels` hide the headings, so a title such as `Needs, 2024` would go unnoticed in their place.
        headings = [header.cell(at) for at in self.columns if not names_an_index(header.cell(at))]
        may_be_title = self.has_labels and 0 < _count_words(headings) < len(headings)
        is_unlike = self._is_unlike(first, below) and not self._strays_by_chance(first, below)
        if has_key or not (may_be_title or is_unlike):
            return None
        return (
            "This row of whole numbers is read as data, but it could be headings. If so, remove the row above it. "
            "If it is data, give `header: true` to say that the row above is the header."
        )

    def _blends_in(self, row: Row, below: list[Row]) -> bool:
        """Whether each whole number fits its own column, and their order gives no cause to take them for headings."""
        columns = [_numbers_in(below, at) for at in self.columns]
        cells = [row.cell(at) for at in self.columns]
        if min(map(len, columns)) < _ROWS_FOR_A_RANGE or not all(map(_WHOLE.fullmatch, cells)):
            return False
        if self._stands_apart(row, below) or self._rise_evenly(row):
            return False
        numbers = list(map(int, cells))
        for number, column in zip(numbers, columns, strict=True):
            margin = _RANGE_MARGIN * (max(column) - min(column))
            if not min(column) - margin <= number <= max(column) + margin:
                return False
        # Headings are mostly sorted. But they would hardly hit ranges that lie apart.
        ranges_lie_apart = max(map(min, columns)) > min(map(max, columns))
        return ranges_lie_apart or numbers != sorted(numbers)

    def _strays_by_chance(self, row: Row, below: list[Row]) -> bool:
        """Whether all are whole numbers of one size, and those below are too few or too alike to show their range."""
        for at in self.columns:
            column = _numbers_in(below, at)
            if not column or not all(map(float.is_integer, column)) or not _WHOLE.fullmatch(row.cell(at)):
                return False
            distance = min(abs(int(row.cell(at)) - number) for number in column)
            is_near = distance <= max(_SMALL_COUNT, _RANGE_MARGIN * max(map(abs, column)))
            if not is_near or len(set(column)) >= _ROWS_FOR_A_RANGE:
                return False
        return True

    def _numbers_head_a_covariance(self, names: list[str], below: list[Row]) -> bool:
        """Whether a first row of distinct whole numbers is the header: then the rest is square."""
        if self.columns[0]:
            return below[0].cells[0] in names
        if any(other.width > len(names) for other in below):
            return False
        if len(below) == len(names):
            return True
        return len(below) >= _MANY_ROWS and (_are_positions(names) or not self.has_labels)

    def _numbers_head_a_history(self, row: Row, names: list[str], below: list[Row]) -> bool:
        """Whether a first row of distinct whole numbers is the header. Refuses one that may be either."""
        if self.columns[0] and is_date(row.cells[0]):
            return False
        if row.quoted and not self.columns[0] and not any(other.quoted for other in below):
            return True
        stands_apart = self._stands_apart(row, below)
        if not self.has_labels:
            return stands_apart or _are_positions(names)
        if _counts_from(0, names) and (len(names) > 2 or stands_apart):
            return True
        if self._is_unlike(row, below) or names == ["0", "1"]:
            raise InputError(f"This row could be headings or data. {_SETTLE}", self.path, row.last_line)
        return False

    def _is_unlike(self, row: Row, below: list[Row]) -> bool:
        """Whether a row of whole numbers stands apart, and there are enough rows under it for that to be no chance."""
        cells = [other.cell(at) for other in below for at in self.columns]
        no_other_is_whole = len(cells) >= _TELLING_CELLS and not any(map(_WHOLE.fullmatch, cells))
        is_outlier = len(below) >= _TELLING_ROWS and self._is_outlier(row, below)
        return (no_other_is_whole or is_outlier) and self._stands_apart(row, below)

    def _stands_apart(self, row: Row, below: list[Row]) -> bool:
        """Whether a row of whole numbers is unlike the rows under it."""
        with_fractions = sum(any(_FRACTION.search(other.cell(at)) for at in self.columns) for other in below)
        return 2 * with_fractions > len(below) or (len(below) > 1 and self._is_outlier(row, below))

    def _is_outlier(self, row: Row, below: list[Row]) -> bool:
        """Whether each of the row's numbers lies far outside the range of its column."""
        for at in self.columns:
            numbers = _numbers_in(below, at)
            if not numbers or not row.cell(at).isdecimal():
                return False
            low = min(numbers)
            high = max(numbers)
            margin = _OUTLIER_SPREADS * (high - low)
            if low - margin - 1 <= float(row.cell(at)) <= high + margin + 1:
                return False
        return True


def _numbers_in(rows: list[Row], column: int) -> list[float]:
    cells = [row.cell(column).replace(",", ".") for row in rows]
    return [float(cell) for cell in cells if _PLAIN_NUMBER.fullmatch(cell)]


def _count_words(cells: list[str]) -> int:
    """Dates count as words here, since they may be headings."""
    return sum(not is_gap(cell) and not is_number(cell) and not is_error(cell) for cell in cells)


def _counts_from(first: int, names: list[str]) -> bool:
    return names == [str(first + k) for k in range(len(names))]


def _are_positions(names: list[str]) -> bool:
    """Whether the names are 0, 1, ... or 1, 2, ..., as programs head columns that have no names."""
    return _counts_from(0, names) or (len(names) > 1 and _counts_from(1, names))

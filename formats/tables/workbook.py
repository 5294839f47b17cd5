"""Read a sheet of an .xlsx workbook, through python-calamine."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from formats import limits
from formats.errors import InputError, suggestion
from formats.tables.shared_texts import repeated_size, text_sizes
from formats.tables.sheet_survey import Position, SheetSurvey, cell_name, survey_sheet
from formats.tables.typed_cells import Cells

_CELL_BYTES = 32  # what calamine takes for each cell of the rectangle, empty or not
_MOST_LISTED = 8  # sheets in a message


class _Sheet(NamedTuple):
    name: str
    cells: list[list[Any]]
    uncalculated: Position | None


def read_workbook(content: bytes, path: str, sheet: str | None, holds_table: Callable[[Cells], bool]) -> Cells:
    """The cells of the named sheet, or else of the only visible one that `holds_table`."""
    with _damage_refused(path):
        archive = ZipFile(io.BytesIO(content))
        size = sum(member.file_size for member in archive.infolist())
        limits.enforce("bytes", size, "The decompressed size in bytes", path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        surveys = [(name, survey_sheet(archive, name)) for name in _names_to_read(book, sheet, path)]
        _refuse_oversized(archive, surveys, path)
        sheets = [_read_sheet(book, name, survey) for name, survey in surveys]
    chosen = sheets[0] if len(sheets) == 1 else _only_table(sheets, holds_table, path)
    if chosen.uncalculated:
        raise InputError(
            f"The cell {cell_name(chosen.uncalculated)} of the sheet '{chosen.name}' holds a formula that was never "
            "calculated. Open the workbook in a spreadsheet program, recalculate it and save it.",
            path,
            chosen.uncalculated[0] + 1,
        )
    return chosen.cells


@contextmanager
def _damage_refused(path: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The archive, the XML and calamine each have error types of their own.
        raise InputError(f"The workbook is damaged ({error}). Save or copy it again.", path) from None


def _names_to_read(book: CalamineWorkbook, sheet: str | None, path: str) -> list[str]:
    worksheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        return [each.name for each in worksheets if each.visible == SheetVisibleEnum.Visible]
    names = [each.name for each in worksheets]
    # As in Excel, letter case doesn't tell sheets apart.
    found = [name for name in names if name == sheet] or [name for name in names if name.lower() == sheet.lower()]
    if not found:
        message = f"It has no sheet '{sheet}'.{suggestion(sheet, names)}"
        raise InputError(f"{message} `sheet` takes one of {_listed(names)}.", path)
    return found[:1]


def _only_table(sheets: list[_Sheet], holds_table: Callable[[Cells], bool], path: str) -> _Sheet:
    candidates = [sheet for sheet in sheets if sheet.uncalculated or holds_table(sheet.cells)]
    if len(candidates) == 1:
        return candidates[0]
    names = _listed([sheet.name for sheet in candidates or sheets])
    cause = "Several sheets could hold the table" if candidates else "No visible sheet seems to hold the table"
    raise InputError(f"{cause}: {names}. Name one with `sheet`, as in {{file: f.xlsx, sheet: NAME}}.", path)


def _listed(names: list[str]) -> str:
    return ", ".join(f"'{name}'" for name in names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")


def _refuse_oversized(archive: ZipFile, surveys: list[tuple[str, SheetSurvey]], path: str) -> None:
    """Before any sheet is loaded. They are all held at once, so their sizes add up."""
    cells = 0
    for name, survey in surveys:
        corner = cell_name((survey.height - 1, survey.width - 1))
        what = f"The sheet '{name}' reaches to {corner}, and its size in bytes"
        limits.enforce("bytes", _CELL_BYTES * survey.height * survey.width, what, path)
        cells += survey.height * survey.width
    size = _CELL_BYTES * cells
    texts = text_sizes(archive)
    if size + cells * max(texts, default=0) > limits.limit("bytes"):  # Only then is a second pass worth its time.
        size += sum(repeated_size(archive, name, texts) for name, _ in surveys)
    limits.enforce("bytes", size, "The size in bytes of its cells", path)


def _read_sheet(book: CalamineWorkbook, name: str, survey: SheetSurvey) -> _Sheet:
    cells: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    cells += [[] for _ in range(survey.height - len(cells))]
    for row in cells:
        row += [""] * (survey.width - len(row))
    for (line, column), text in survey.errors.items():
        cells[line][column] = text
    _fill_merged(cells, survey)
    return _Sheet(name, _without_empty_columns(cells), survey.uncalculated)


def _fill_merged(cells: list[list[Any]], survey: SheetSurvey) -> None:
    """A cell that is merged down a column counts for each of its rows, as pandas writes a repeated index."""
    for (top, left), (bottom, right) in survey.merged:
        if left == right < survey.width:
            for row in cells[top + 1 : bottom + 1]:
                row[left] = cells[top][left]


def _without_empty_columns(cells: list[list[Any]]) -> list[list[Any]]:
    """Without the margins on the left and on the right. Those above stay, as messages count the rows."""
    width = len(cells[0]) if cells else 0
    filled = [at for at in range(width) if any(row[at] != "" for row in cells)]
    return [row[filled[0] : filled[-1] + 1] for row in cells] if filled else []

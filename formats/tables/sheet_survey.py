"""What calamine doesn't tell of an .xlsx sheet. It gives an empty cell for an error and for a formula without a value,
and it allocates the whole rectangle before its size can be checked.
"""

from __future__ import annotations

import posixpath
import re
from dataclasses import dataclass, field
from functools import cache
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

Position = tuple[int, int]  # a row and a column, from 0
WORKBOOK = "xl/workbook.xml"
_RELATIONSHIPS = "xl/_rels/workbook.xml.rels"
_DIGITS = "0123456789"


@dataclass
class SheetSurvey:
    height: int = 0  # with `width`, the rectangle from A1 that holds all values
    width: int = 0
    errors: dict[Position, str] = field(default_factory=dict)
    uncalculated: Position | None = None  # the first formula without a value
    merged: list[tuple[Position, Position]] = field(default_factory=list)  # the first and last cell of each range


def cell_name(position: Position) -> str:
    """B3 for (2, 1)."""
    row, column = position
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters = chr(ord("A") + letter) + letters
        column -= 1
    return f"{letters}{row + 1}"


def survey_sheet(archive: ZipFile, name: str) -> SheetSurvey:
    workbook = fromstring(archive.read(WORKBOOK))
    # A program that can't calculate, such as XlsxWriter, stores 0 for each formula and sets this.
    settings = workbook.find("{*}calcPr")
    zeros_are_stand_ins = settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")

    survey = SheetSurvey()
    row = -1
    with archive.open(part_of(archive, workbook, name)) as part:
        for _, element in iterparse(part):
            if element.tag.endswith("}row"):
                row = int(element.get("r", row + 2)) - 1
                _survey_row(survey, element, row, zeros_are_stand_ins)
                element.clear()
            elif element.tag.endswith("}mergeCell"):
                first, _, last = element.attrib["ref"].partition(":")
                survey.merged.append((_position(first), _position(last or first)))
    return survey


def part_of(archive: ZipFile, workbook: Element, name: str) -> str:
    """The member of the archive that holds this sheet."""
    sheet = next(each for each in workbook.iterfind("{*}sheets/{*}sheet") if each.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    target = next(each.attrib["Target"] for each in fromstring(archive.read(_RELATIONSHIPS)) if each.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _survey_row(survey: SheetSurvey, cells: Element, row: int, zeros_are_stand_ins: bool) -> None:
    namespace = cells.tag.removesuffix("row")
    column = -1
    for cell in cells:
        name = cell.get("r")
        row, column = _position(name) if name else (row, column + 1)
        if not len(cell):  # It has only a style.
            continue
        survey.height = max(survey.height, row + 1)
        survey.width = max(survey.width, column + 1)
        kind = cell.get("t")
        value = cell.findtext(f"{namespace}v")
        if kind == "e":
            survey.errors[row, column] = value or "#VALUE!"
        elif survey.uncalculated is None and cell.find(f"{namespace}f") is not None:
            gave_text = kind == "inlineStr" or (kind == "str" and value is not None)  # which may be empty
            if not gave_text and (not value or (zeros_are_stand_ins and value == "0")):
                survey.uncalculated = row, column


def _position(name: str) -> Position:
    letters = name.rstrip(_DIGITS)
    return int(name[len(letters) :]) - 1, _column(letters)


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"'{letters[:20]}' is no column")
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1

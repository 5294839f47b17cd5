"""Measure the texts that a workbook stores once, and that calamine copies into each cell that shows them."""

from __future__ import annotations

from xml.etree.ElementTree import fromstring, iterparse
from zipfile import ZipFile

from formats.tables.sheet_survey import WORKBOOK, part_of

_SHARED_TEXTS = "xl/sharedstrings.xml"


def text_sizes(archive: ZipFile) -> list[int]:
    """The bytes in each shared text."""
    member = next((name for name in archive.namelist() if name.lower() == _SHARED_TEXTS), None)
    if member is None:
        return []
    sizes = []
    with archive.open(member) as part:
        for _, element in iterparse(part):
            if element.tag.endswith("}si"):
                sizes.append(len("".join(element.itertext()).encode()))
                element.clear()
    return sizes


def repeated_size(archive: ZipFile, sheet: str, sizes: list[int]) -> int:
    """The bytes of shared text in all of a sheet's cells. `sizes` is from `text_sizes`."""
    total = 0
    with archive.open(part_of(archive, fromstring(archive.read(WORKBOOK)), sheet)) as part:
        for _, element in iterparse(part):
            if element.tag.endswith("}row"):
                shared = [cell.findtext("{*}v") for cell in element if cell.get("t") == "s"]
                total += sum(sizes[int(index)] for index in shared if index)
                element.clear()
    return total

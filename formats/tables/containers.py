"""Recognise the tables that aren't text, without loading their readers."""

from __future__ import annotations

from formats.errors import InputError

_ZIP = b"PK\x03\x04"
_WORKBOOK_PART = b"xl/workbook.xml"  # A zip archive spells its members' names plainly.
_PARQUET = b"PAR1"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx without one, or as CSV",
    b"ARROW1\0\0": "an Arrow or Feather file. Save it as Parquet or CSV",
}


def is_workbook(content: bytes) -> bool:
    return content.startswith(_ZIP) and _WORKBOOK_PART in content


def is_parquet(content: bytes) -> bool:
    """A CSV file may start with a heading such as PAR1, but then text follows."""
    return content.startswith(_PARQUET) and (content.endswith(b"\0" + _PARQUET) or content[4:5] == b"\x15")


def refuse_other_containers(content: bytes, path: str) -> None:
    for magic, advice in _REFUSED.items():
        if content.startswith(magic):
            raise InputError(f"This is {advice}.", path)

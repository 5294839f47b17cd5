"""Lists and tables of numbers go through one CSV reader, so they read the same text alike."""

import csv
import io

import pytest
from support import refusal

from formats.tables.csv_file import read_grid
from formats.tables.csv_text import CsvText, read_rows, split_lines
from formats.tables.expected import Expected
from formats.tables.spreadsheet import read_sheet


def as_list(text):
    return read_sheet(text, "t.csv", lambda header: "delta" in header).numbers("delta").values


def as_table(text):
    grid = read_grid("t.csv", text.encode(), Expected())
    assert grid.headings.index("delta") not in grid.faults
    return grid.values[:, grid.headings.index("delta")].tolist()


@pytest.mark.parametrize("read", [as_list, as_table])
@pytest.mark.parametrize(
    "text",
    [
        "name,delta\nx,1.25\ny,2\n",
        "name\tdelta\nx\t1,25\ny\t2\n",
        "name | delta\nx | 1.25\ny | 2\n",
        "name;delta\nx;1,250\ny;2\n",  # Only the semicolons tell that the comma is decimal.
        'name,delta\nx,"1,25"\ny,2\n',
        "sep=;\nname;delta\nx;1.25\ny;2\n",
        "delta\n1,25\n2\n",
        'name,delta,note\nx,1.25,"two\nlines"\ny,2,"ends in a line break\n"',
    ],
)
def test_delimiters_and_decimal_marks(read, text):
    assert read(text) == [1.25, 2]


@pytest.mark.parametrize("read", [as_list, as_table])
def test_a_quote_that_is_never_closed_swallows_no_rows(read):
    message = refusal(read, 'name,delta,note\nx,1,dry\ny,2,"wet\nz,3,dry\n')
    assert message.startswith("t.csv:3: This is not valid CSV: a quote is never closed")


@pytest.mark.parametrize("block_size", [1, 7, 1000])
def test_blocks_give_back_the_rows_that_were_written(block_size):
    written = [["a", 'say "b"'], ["one\ntwo\nthree", "1,5"], ["é", ""], ["x\ny", "z"]]
    out = io.StringIO()
    csv.writer(out).writerows(written)
    blocks = CsvText(out.getvalue().encode("utf-16"), "t.csv").blocks(0, block_size)
    found = [row.cells for block in blocks for row in read_rows(split_lines(block), ",", "t.csv", 1)]
    assert found == written


def test_each_column_of_a_list_has_its_own_doubt():
    sheet = read_sheet("a;b;c\n1.234;5.678;9\n", "t.csv", lambda header: "a" in header)
    first, second, third = map(sheet.numbers, "abc")
    assert (first.values, second.values, third) == ([1.234], [5.678], ([9], []))
    assert "or 1234" in first.doubts[0] and "or 5678" in second.doubts[0]

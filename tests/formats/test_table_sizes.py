"""RCLI_MAX_BYTES refuses a Parquet file or a workbook before its cells are loaded."""

import io
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import refusal

from formats.tables import workbook
from formats.tables.parquet import parquet_cells

LIMIT = 1_000_000
ROWS = 1000
TEXT = "x" * 20_000
STORED = {
    "categories": lambda: (pa.array([TEXT] * ROWS).dictionary_encode(), {}),
    "texts": lambda: (pa.array([TEXT] * ROWS), {}),
    "prefixes": lambda: (pa.array([TEXT] * ROWS), {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}),
    "fixed width": lambda: (pa.array([TEXT.encode()] * ROWS, pa.binary(len(TEXT))), {}),
    "lists of texts": lambda: (pa.array([[TEXT] * ROWS]), {}),
    "lists of numbers": lambda: (pa.array([[0.5] * 200_000]), {}),
    "records": lambda: (pa.array([{"a": 1, "b": TEXT}] * ROWS), {}),
    "maps": lambda: (pa.array([[("a", TEXT)]] * ROWS, pa.map_(pa.string(), pa.string())), {}),
}


@pytest.mark.parametrize("kind", STORED)
def test_parquet_is_refused_within_the_memory_of_the_limit(monkeypatch, kind):
    column, options = STORED[kind]()
    file = io.BytesIO()
    pq.write_table(pa.table({"note": column}), file, **options)
    assert [row[0] for row in parquet_cells(file.getvalue(), "t")[1:]] == column.to_pylist()

    monkeypatch.setenv("RCLI_MAX_BYTES", str(LIMIT))
    assert "RCLI_MAX_BYTES" in refusal(parquet_cells, file.getvalue(), "t")

    pool = pa.default_memory_pool()
    if not hasattr(pool, "total_bytes_allocated"):
        pytest.skip("The file is refused, but this pyarrow can't count the memory that it took.")
    before = pool.total_bytes_allocated()
    refusal(parquet_cells, file.getvalue(), "t")
    assert pool.total_bytes_allocated() - before < 5 * LIMIT


def with_shared_text(sheets, rows, text):
    """As Excel writes it: the text is stored once, and each cell points to it."""
    book = openpyxl.Workbook()
    for sheet in [book.active, *(book.create_sheet() for _ in range(sheets - 1))]:
        for _ in range(rows):
            sheet.append([0])
    plain = io.BytesIO()
    book.save(plain)
    shared = io.BytesIO()
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(shared, "w") as target:
        for name in set(source.namelist()) - {"xl/sharedStrings.xml"}:
            target.writestr(name, source.read(name).replace(b't="n"', b't="s"'))
        namespace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
        target.writestr("xl/sharedStrings.xml", f'<sst xmlns="{namespace}"><si><t>{text}</t></si></sst>')
    return shared.getvalue()


@pytest.mark.parametrize(("sheets", "rows"), [(1, 60), (3, 20)])
def test_a_workbook_is_refused_before_a_sheet_is_loaded(monkeypatch, sheets, rows):
    content = with_shared_text(sheets, rows, TEXT)
    assert workbook.read_workbook(content, "b", "Sheet", bool) == [[TEXT]] * rows
    monkeypatch.setenv("RCLI_MAX_BYTES", str(LIMIT))
    monkeypatch.delattr(workbook, "_read_sheet")
    assert "RCLI_MAX_BYTES" in refusal(workbook.read_workbook, content, "b", None, bool)

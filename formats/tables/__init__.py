"""Tables of numbers as people save them.

`csv_text` splits every CSV file, and a workbook is spelled as CSV for it (`workbook`, `typed_cells`). A list with named
columns becomes a `Sheet` (`spreadsheet`). A history or a covariance becomes a `Grid` (`csv_file`, `parquet`, `memory`),
and then a `DataTable` (`history` with `layouts` and `totals`, or `covariance`).
"""

"""Tables of numbers as people save them.

`csv_text` splits every CSV file. A list with named columns becomes a `Sheet` (`spreadsheet`). A history or a
covariance becomes a `Grid` (`csv_file`, `memory`), and then a `DataTable` (`totals`, `square`).
"""

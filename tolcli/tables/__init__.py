"""Cells in; readings, or the rows of a stack sheet, out.

A file goes through three stages:

1. `formats/` offers each way to read its bytes as a `Grid` of cells.
2. `table.py` picks the grid, and the row in it, that looks most like the wanted headings: a `Table`.
3. `layouts/` (for `fit`), `sheets/` (for `import`) or `runs/` (for `sample`) says what its rows and
   columns mean.
"""

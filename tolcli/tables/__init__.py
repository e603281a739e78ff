"""Cells in; readings, or the rows of a stack sheet, out."""

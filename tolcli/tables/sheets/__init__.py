"""Stack spreadsheets. Start at `reading.py`.

Every row and column is accounted for: it is used, or shown to be harmless, or it is a `Doubt`.
A doubt ends as a question, unless the totals of the sheet itself settle it.
"""

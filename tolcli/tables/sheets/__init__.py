"""A stack spreadsheet: its columns, its parts, and the limits that stand round them."""

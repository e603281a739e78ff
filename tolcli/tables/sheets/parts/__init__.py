"""One row of a stack spreadsheet as a part, and the sum of such parts."""

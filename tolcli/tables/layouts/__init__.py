"""What the rows and columns of a table of measurements mean, whatever file they came from.

`measurements.read_measurements` is the entry. A table has one of three layouts:

- `wide`: a column for each characteristic, and a row for each part;
- `long`: a row for each value, with the name of its characteristic beside it;
- `by_part`: a row for each characteristic, and a column for each part. It is turned into a long table.

`reports` turns what stands around a report's rows into columns. `copies` finds files that are there twice.
`headings` and `columns` find each column's use, and `part_rows` leaves out the rows that hold no part.
`blocks` hands the others on, and `collector` gathers their values.
"""

"""The fit through a table of runs, on plain arrays.

Start with `gaussian_process`, which takes its `kernel` from `likelihood`. `support` finds what the runs
cannot show, and `symptoms` the signs of a faulty program.
"""

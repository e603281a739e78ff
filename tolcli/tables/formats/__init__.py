"""A module for each kind of file, which gives rows of cells."""

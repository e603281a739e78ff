"""The steps of `view`: solids for the parts, and for each requirement its blame and its poses."""

"""The table of an outside program's runs: a column for each input and result."""

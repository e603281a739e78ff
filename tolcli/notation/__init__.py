"""Numbers, units and sizes as people write them, in a stack file or in a table."""

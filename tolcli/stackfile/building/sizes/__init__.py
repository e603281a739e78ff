"""One dimension from its keys: its limits, its process, and the slips that are common in typing it."""

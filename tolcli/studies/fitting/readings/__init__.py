"""From the readings of tables to one sample for each name. Start at `samples.py`."""

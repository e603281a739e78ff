"""The result of a check, for CI systems."""

"""Results as tables for a terminal, a module for each command."""

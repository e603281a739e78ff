"""Results as JSON, a module for each command."""

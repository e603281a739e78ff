"""Results as the keys and text of a stack file."""

"""Published tables that a stack file can cite."""

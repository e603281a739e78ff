"""The keys of a stack file, and their checking."""

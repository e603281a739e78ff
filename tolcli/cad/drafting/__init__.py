"""The text of a stack file that is made from a model."""

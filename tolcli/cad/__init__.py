"""A CAD model in, the parts of a stack out."""

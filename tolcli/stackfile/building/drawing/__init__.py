"""The parts and joints of a stack file, compiled by `geometry` into the model."""

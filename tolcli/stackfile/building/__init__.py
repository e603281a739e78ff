"""From checked keys to the model."""

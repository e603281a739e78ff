"""How a probability answers small changes to one part at a time."""

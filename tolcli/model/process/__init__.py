"""How one part is made: its shape, its batches and their domain, and its source."""

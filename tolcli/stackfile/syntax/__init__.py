"""YAML as text: read with the place of each value, and edited in place."""

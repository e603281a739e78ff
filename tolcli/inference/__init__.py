"""Models from data. It knows nothing of files or printing."""

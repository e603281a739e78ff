"""The batches that make an assembly fail most often."""

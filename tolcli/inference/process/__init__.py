"""One part's process from its measurements: a model, and what the data leave open of it."""

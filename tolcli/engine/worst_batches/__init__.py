"""The batches that make an assembly fail most often.

Start with `finding`. For one linear requirement it has a proof from `frontier`. For anything else it ranks
the candidates of `batch_search`, and `upper_bounds` may bound what the search could have missed.
"""

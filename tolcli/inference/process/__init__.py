"""One part's process from its measurements: a model, and what the data leave open of it.

`fitting.fit_process` is the entry. `readings` finds what the readings say before any model is chosen.
`candidates` and `batch_models` offer models, the likeliest first, from the families that `shapes` weighs.
The first that the readings do not contradict is taken.
"""

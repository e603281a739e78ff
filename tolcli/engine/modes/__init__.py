"""Many ways to fail, as in a pattern of holes.

Start with `groups`, which sorts the margins' failure modes into groups that share no part. `sampler` samples
one group mode by mode, from the densities of `tilting`, and `joining` puts the groups together.
"""

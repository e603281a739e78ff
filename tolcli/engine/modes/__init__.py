"""Many ways to fail: margins opened into modes, in groups that share no part, each sampled mode by mode."""

"""What stands in for an outside program: a Gaussian process through its runs, as a node of a formula."""

"""What the rows and columns of a table mean, whatever file they came from."""

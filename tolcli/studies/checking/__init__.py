"""What `check` needs before it judges."""

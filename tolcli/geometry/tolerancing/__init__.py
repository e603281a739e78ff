"""What the callouts let each feature do within its part. Start at `feature_deviations.py`."""

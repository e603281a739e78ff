"""What holds whatever the processes do: worst cases, and bounds over all conforming batches."""

"""What a stand-in's own error does to a probability, and which runs would lessen it."""

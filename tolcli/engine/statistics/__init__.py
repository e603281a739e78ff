"""What describes a result beside its probability.

Each module answers one question, and can be read alone. `moments` and `variance_shares` are the simplest.
"""

"""What describes a result beside its probability: its moments, contributors and spread."""

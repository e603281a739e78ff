"""Faces as an engineer sees them: joined, named, outlined, and found by a point."""

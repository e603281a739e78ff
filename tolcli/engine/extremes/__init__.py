"""Extremes over zones that are not boxes, and of margins that are solved for their play."""

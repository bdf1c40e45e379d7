"""Turns samples into picks, and picks into hypocentres. This is pure arithmetic, and does not use the store."""

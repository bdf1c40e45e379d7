"""Readings to magnitudes, a column at a time. `compute.py` is the way in."""

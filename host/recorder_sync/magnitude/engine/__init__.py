"""The one engine that turns readings into magnitudes, whether they come from records or from a file.

It works on whole columns, so that a million readings take seconds. `compute.py` is the way in.
"""

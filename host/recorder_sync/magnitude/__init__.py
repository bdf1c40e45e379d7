"""Magnitudes. `measure` turns a network's records into readings, and `readings` turns files into them.

`engine` makes magnitudes of either, and `fit` finds a region's own scale. `evaluate.py` takes a network's events
through `measure` and `engine`.
"""

"""Reads people's files of amplitudes and durations into one common form. `files.py` is the way in."""

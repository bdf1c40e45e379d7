"""People's files of amplitudes and durations, to one form. `files.py` is the way in."""

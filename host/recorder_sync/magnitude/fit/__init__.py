"""Fits a region's own scale to its readings, and reviews any scale.

A fit goes through these modules in turn:

1. `options` holds what the user asked for, and `source` reads the readings and the scale in use.
2. `methods` chooses the model, and takes a `sample`: one number for each station of each event.
3. `joint`, `wilkie`, `sites`, `duration` or `felt` turns the sample into an `estimate`.
4. `study` makes the new scale (`scale_file`), tries it against the old one (`assessment`), and returns the `results`.

`review` takes the same source, and fits nothing.
"""

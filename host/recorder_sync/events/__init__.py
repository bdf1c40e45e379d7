"""Origins, and which part of which record belongs to each."""

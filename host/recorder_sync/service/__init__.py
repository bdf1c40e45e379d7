"""Unattended running: calls on all recorders at once, their windows, and the announcement of events."""

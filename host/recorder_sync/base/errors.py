"""Errors that are not bugs. Each message names its cause, and is all that the user sees."""


class RecorderSyncError(Exception):
    """A mistake in the input, or a fault outside the program. The message names the cause."""


class LinkError(RecorderSyncError):
    """One recorder could not be read. The others may still be."""

"""Faults that are not bugs. Each message names its cause, and is all that the user sees."""


class RecorderSyncError(Exception):
    pass


class LinkError(RecorderSyncError):
    """One recorder could not be read. Others may be."""

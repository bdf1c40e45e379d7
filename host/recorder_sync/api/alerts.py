"""Telling people of shaking, events and silent recorders."""

from recorder_sync.api.opened import OpenedNetwork


class AlertMethods(OpenedNetwork):
    """The methods of a `SeismicNetwork` that list and send its alerts."""

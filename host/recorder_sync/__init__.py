"""The host: pulls records from recorders and turns them into magnitudes."""

from recorder_shared import VERSION

__version__ = VERSION

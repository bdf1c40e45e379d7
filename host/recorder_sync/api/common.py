"""What the parts of the Python interface share."""

import warnings
from datetime import date
from os import PathLike
from typing import Protocol

from recorder_sync.base.progress import Reporter

File = str | PathLike[str]


class _UTCDateTime(Protocol):
    @property
    def ns(self) -> int: ...


Time = str | date | _UTCDateTime  # UTC, unless it names another zone


class RecorderSyncWarning(UserWarning):
    """What the command would print as a warning: an assumption, or readings left out."""


class Warner(Reporter):
    """The reporter of a program that gives none. It turns each warning into a `RecorderSyncWarning`."""

    def show_warning(self, message: str) -> None:
        warnings.warn(message, RecorderSyncWarning, stacklevel=2)

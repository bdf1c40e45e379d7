"""The options that several commands share, as the keywords of the Python interface."""

from argparse import Namespace
from datetime import datetime
from typing import TypedDict

from recorder_sync.base import times


class Span(TypedDict):
    start: datetime | None
    end: datetime | None
    latest: int | None


def span(arguments: Namespace) -> Span:
    """The options --from, --to and --latest."""
    start, end = times.optional_datetime(arguments.start), times.optional_datetime(arguments.end)
    return Span(start=start, end=end, latest=arguments.latest)

"""Finds, for each reading, the position or the response that its station had on that day."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from recorder_sync.base.dated import Dated
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.labels import Ints, Labels
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.network.stations.model import Remark, warn_of

NONE, SEVERAL = -1, -2


_Content = TypeVar("_Content", bound=Hashable)


@dataclass(frozen=True)
class Listing(Dated, Generic[_Content]):
    """Something that was true of a station for a span of time, such as its position or a channel's response.

    An empty network or channel matches any. Overlapping listings of equal `content` do not contradict one another.
    """

    network: str
    station: str
    channel: str
    start_ns: int | None
    end_ns: int | None
    content: _Content

    @classmethod
    def of(cls, name: str, content: _Content) -> "Listing[_Content]":
        """Returns an undated listing for the id of a station or a channel."""
        network, station, *rest = name.split(".")
        return cls(network, station, rest[-1] if rest else "", None, None, content)

    def fits(self, network: str, component: str) -> bool:
        short, long = sorted((component, self.channel.upper()), key=len)
        same_channel = long.endswith(short) or (len(short) == 2 and short == long[::2])  # Nordic's SZ is SHZ
        return same_channel and (not network or self.network.upper() in ("", network))


def rows_by_code(labels: Labels) -> list[tuple[str, Ints]]:
    """Each name that is in use, with its rows."""
    order = np.argsort(labels.codes, kind="stable")
    ends = np.cumsum(np.bincount(labels.codes, minlength=len(labels.names)))
    return [(name, rows) for name, rows in zip(labels.names, np.split(order, ends), strict=False) if len(rows)]


def find(readings: Readings, listings: Sequence[Listing[_Content]]) -> Ints:
    """Returns the index of the listing that applies to each reading, or NONE, or SEVERAL.

    A reading without a time matches a listing of any date.
    """
    by_station = defaultdict(list)
    for index, listing in enumerate(listings):
        by_station[listing.station.upper()].append(index)
    time = readings.events.time[readings.event]
    found = np.full(len(readings), NONE)
    for name, rows in rows_by_code(readings.station_ids().joined(readings.text("component"), "{}\0{}".format)):
        station_id, _, component = name.upper().partition("\0")
        network, _, station = station_id.rpartition(".")
        contents: list[Hashable] = []
        held = np.full(len(rows), NONE)
        for index in by_station.get(station, ()):
            listing = listings[index]
            if not listing.fits(network, component):
                continue
            covered = np.ones(len(rows), np.bool_)
            if listing.start_ns is not None:
                covered &= ~(time[rows] < np.datetime64(listing.start_ns // 1000, "us"))
            if listing.end_ns is not None:
                covered &= ~(time[rows] >= np.datetime64(listing.end_ns // 1000, "us"))
            contents.append(listing.content)
            content = contents.index(listing.content)
            found[rows[covered]] = np.where(np.isin(held[covered], (NONE, content)), index, SEVERAL)
            held[covered] = np.where(found[rows[covered]] == SEVERAL, SEVERAL, content)
    return found


def warn_of_those_used(readings: Readings, remarks: Sequence[Remark], place: str, reporter: Reporter) -> None:
    """Shows the remarks on a file of metadata that concern some reading's channel at its time."""
    for text in dict.fromkeys(each.text for each in remarks):
        alike = [each for each in remarks if each.text == text]
        found = find(readings, [Listing.of(each.subject_id, text).during(each.span) for each in alike])
        warn_of((alike[index] for index in np.unique(found[found >= 0]).tolist()), place, reporter)

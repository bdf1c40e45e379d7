"""Finds the latest occasions of shaking. Unlike the latest events, they include shaking that made no event."""

from collections.abc import Collection
from dataclasses import dataclass

from recorder_sync.network.catalogue import Entry
from recorder_sync.network.folder import Network
from recorder_sync.network.received import latest_records_between
from recorder_sync.shaking.holdings import TRAVEL_NS, Holdings, overlapping

_FIRST_RECORDS = 16


@dataclass(frozen=True, eq=False)
class Occasion:
    """An event, or else overlapping records and alarms that are no event's."""

    entry: Entry | None
    start_ns: int
    end_ns: int


def occasion_of(entry: Entry) -> Occasion:
    return Occasion(entry, entry.origin.time_ns, entry.origin.time_ns)


def latest_occasions(
    network: Network, span_ns: tuple[int, int], count: int, station_ids: Collection[str] | None
) -> list[Occasion]:
    """Returns the last so many in that time, oldest first. Without an event, only those stations count, or all."""
    (first_ns, last_ns), asked = span_ns, _FIRST_RECORDS
    while True:
        records = latest_records_between(network.store, first_ns, last_ns, asked)
        start_ns = records[-1].summary.start_ns if len(records) == asked else first_ns
        found = _occasions(Holdings(network, start_ns, last_ns), span_ns, start_ns, station_ids)
        if len(found) > count or start_ns == first_ns:  # the oldest may have begun earlier
            return found[-count:]
        asked *= 4


def _occasions(
    holdings: Holdings, span_ns: tuple[int, int], start_ns: int, station_ids: Collection[str] | None
) -> list[Occasion]:
    """Returns those from `start_ns` on, in the order in which they shook the stations. An origin can be far earlier."""
    first_ns, end_ns = span_ns
    parts = holdings.parts(start_ns, end_ns, station_ids)
    loose = (part for part in parts if not (part.event or part.is_window) and part.start_ns <= end_ns)
    onsets_ns: dict[str, int] = {}
    for part in parts:
        if part.event and not part.is_window:
            onsets_ns[part.event] = min(part.start_ns, onsets_ns.get(part.event, part.start_ns))

    def shook_ns(occasion: Occasion) -> int:
        return onsets_ns.get(occasion.entry.event, occasion.start_ns) if occasion.entry else occasion.start_ns

    events = map(occasion_of, holdings.entries(max(first_ns, start_ns - TRAVEL_NS), end_ns))
    found = [each for each in events if max(each.start_ns, shook_ns(each)) >= start_ns]
    for group in overlapping(loose, lambda part: (part.start_ns, part.end_ns)):
        found.append(Occasion(None, group[0].start_ns, max(part.end_ns for part in group)))
    return sorted(found, key=shook_ns)

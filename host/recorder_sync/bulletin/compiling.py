"""A bulletin: some records, with the events that they hold."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from recorder_sync.base.progress import Reporter
from recorder_sync.bulletin.event import Event
from recorder_sync.bulletin.records import TriggeredRecord, describe_record
from recorder_sync.bulletin.standing import standing_results
from recorder_sync.events.claims import looks_double
from recorder_sync.magnitude.measure.survey import TRAVEL_NS
from recorder_sync.magnitude.method import Method
from recorder_sync.network.catalogue import Entry
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record


@dataclass(frozen=True, kw_only=True)
class Bulletin:
    """Records, and their events. If origins were given, `events` has those, and `other_events` our own finds."""

    records: tuple[TriggeredRecord, ...]
    events: tuple[Event, ...]
    other_events: tuple[Event, ...]


def compile_bulletin(
    network: Network,
    method: Method,
    records: Sequence[Record],
    named: Sequence[Entry],
    reporter: Reporter,
    new: Collection[int] = (),
    apart: bool = False,
) -> Bulletin:
    """Lists the `named` events in their order, and then any others that the records hold.

    With `apart`, those others go into `other_events`. `new` has the ids of the records that have only now been stored.
    """
    names, record_ids = {entry.event for entry in named}, {record.id for record in records}
    candidates = [*named, *(entry for entry in _entries_around(network, records) if entry.event not in names)]
    holds_two: dict[int, bool] = {}
    events: list[Event] = []
    other_events: list[Event] = []
    for entry, (event, result) in zip(candidates, standing_results(network, method, candidates, reporter), strict=True):
        claims = [claim for station in result.stations for claim in station.all_claims]
        for claim in claims:
            # An earthquake that leaves no mark on a record does not spoil it.
            if claim.has_onset or claim.record.id not in holds_two:
                holds_two[claim.record.id] = bool(claim.overlap)
        if entry.event in names or any(claim.record.id in record_ids for claim in claims):
            (other_events if apart and entry.event not in names and not entry.imported else events).append(event)
    described = (
        describe_record(network, method.scale, each, holds_two.get(each.id, looks_double(each)), each.id in new)
        for each in sorted(records, key=lambda record: (record.time_ns, record.recorder))
    )
    return Bulletin(records=tuple(described), events=tuple(events), other_events=tuple(other_events))


def _entries_around(network: Network, records: Sequence[Record]) -> list[Entry]:
    """Every event whose waves could be in one of the records, oldest first."""
    spans_ns: list[tuple[int, int]] = []
    for start_ns, end_ns in sorted((record.summary.start_ns - TRAVEL_NS, record.end_ns) for record in records):
        if spans_ns and start_ns <= spans_ns[-1][1]:
            start_ns, earlier_end_ns = spans_ns.pop()
            end_ns = max(end_ns, earlier_end_ns)
        spans_ns.append((start_ns, end_ns))
    return [entry for span_ns in spans_ns for entry in network.store.catalogue.entries(*span_ns)]


def records_of(network: Network, events: Sequence[Event]) -> list[Record]:
    """The records and windows behind the events' local magnitudes."""
    return network.store.recordings(sorted({each for event in events for at in event.stations for each in at.records}))

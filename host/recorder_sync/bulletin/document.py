"""Records with the events that they hold: the JSON of demo, replay, pull and bulletin."""

from collections.abc import Collection, Sequence

from recorder_sync.base.progress import Reporter
from recorder_sync.bulletin.published import standing_document
from recorder_sync.bulletin.records import record_document
from recorder_sync.bulletin.values import Document
from recorder_sync.events.claims import looks_double
from recorder_sync.magnitude.event import TRAVEL_NS, evaluate
from recorder_sync.magnitude.method import Method
from recorder_sync.network.catalogue import Entry
from recorder_sync.network.folder import Network
from recorder_sync.network.store import Record


def build_document(
    network: Network,
    method: Method,
    records: Sequence[Record],
    named: Sequence[Entry],
    reporter: Reporter,
    new: Collection[int] = (),
    apart: bool = False,
) -> Document:
    """The named events in their order, then any other that these records hold; if `apart`, under a key of their own."""
    names = {entry.event for entry in named}
    nearby = {
        entry.event: entry
        for record in records
        for entry in network.store.catalogue.entries(record.summary.start_ns - TRAVEL_NS, record.end_ns)
        if entry.event not in names
    }
    candidates = [*named, *sorted(nearby.values(), key=lambda entry: entry.origin.time_ns)]
    record_ids = {record.id for record in records}
    doubles: dict[int, bool] = {}
    events: dict[str, list[Document]] = {"events": [], "other_events": []}
    for number, entry in enumerate(candidates, 1):
        reporter.progress(f"magnitudes: event {number} of {len(candidates)}")
        result = evaluate(network, method, entry.origin)
        claims = [claim for station in result.stations for claim in station.all_claims]
        for claim in claims:
            # An earthquake that leaves no mark on a record does not spoil it.
            if claim.has_onset or claim.record.id not in doubles:
                doubles[claim.record.id] = bool(claim.double)
        if entry.event in names or any(claim.record.id in record_ids for claim in claims):
            key = "other_events" if apart and entry.event not in names and not entry.imported else "events"
            events[key].append(standing_document(network, method, entry, result))
    ordered = sorted(records, key=lambda record: (record.onsets_ns[0], record.recorder))
    return {
        "records": [
            record_document(network, method, record, doubles.get(record.id, looks_double(record)), record.id in new)
            for record in ordered
        ],
        **events,
    }

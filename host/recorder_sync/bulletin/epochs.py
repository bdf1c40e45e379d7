"""What new epochs do to the magnitudes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import Fields
from recorder_sync.instrument.response import Epoch
from recorder_sync.magnitude.event import TRAVEL_NS, EventResult, evaluate
from recorder_sync.magnitude.method import Method
from recorder_sync.network.folder import Network

_ALWAYS_NS = 2**63 - 1


@dataclass(frozen=True)
class Change:
    before: EventResult
    after: EventResult


def put_epochs(
    network: Network, method: Method, entries: Sequence[tuple[str, dict[str, Any]]], reporter: Reporter, dry_run: bool
) -> list[Change]:
    """Each entry is a channel's id and an epoch's table. Returns every event that these could touch."""
    spans = [Epoch.from_table(Fields(table, f"the new epoch of {channel_id}")).span for channel_id, table in entries]
    if not spans:
        return []
    # Events of the epochs that are cut too, as their pulses may now be another's.
    spans += [
        old.span
        for (channel_id, _), (start, end) in zip(entries, spans, strict=True)
        for old in network.file.epochs.get(channel_id, [])
        if old.span[0] < end and start < old.span[1]
    ]
    start_ns = int(max(min(start for start, _ in spans) - TRAVEL_NS, -_ALWAYS_NS))
    origins = network.store.catalogue.origins(start_ns, int(min(max(end for _, end in spans), _ALWAYS_NS)))

    def evaluated(label: str) -> list[EventResult]:
        results = []
        for number, origin in enumerate(origins, 1):
            reporter.progress(f"magnitudes {label}: event {number} of {len(origins)}")
            results.append(evaluate(network, method, origin))
        return results

    before = evaluated("before")
    with network.trying_epochs(entries):
        after = evaluated("after")
    if not dry_run:
        network.put_epochs(entries)
    return [Change(*each) for each in zip(before, after, strict=True)]

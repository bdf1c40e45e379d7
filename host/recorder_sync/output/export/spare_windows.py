"""Leaves out of an export of shaking the windows that add nothing to a record of the same sensor."""

from collections.abc import Sequence

import numpy as np

from recorder_shared.kernels import MISSING
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.shaking.holdings import TRAVEL_NS, Holdings


def without_spare_windows(network: Network, records: Sequence[Record]) -> list[Record]:
    """A window stays if it is all that its sensor has of an event, or of the strongest shaking."""
    return [each for each in records if each.triggered or not _is_spare(network, each)]


def _is_spare(network: Network, window: Record) -> bool:
    start_ns = window.summary.start_ns
    holdings = Holdings(network, start_ns - TRAVEL_NS, window.end_ns)
    events = _events(holdings, window)
    for record in holdings.recordings(start_ns - TRAVEL_NS, start_ns, [window.setup.description.station_id]):
        if record.triggered and record.recorder == window.recorder and record.summary.start_ns <= start_ns:
            is_covered = window.end_ns <= record.end_ns
            is_coda = events <= _events(holdings, record) and (bool(events) or start_ns <= record.end_ns)
            # A record may have lost its waveform, or have ended before the peak.
            if (is_covered or is_coda) and _swing_counts(network, record) >= _swing_counts(network, window):
                return True
    return False


def _events(holdings: Holdings, record: Record) -> set[str]:
    return {part.event for part in holdings.parts_of(record) if part.event}


def _swing_counts(network: Network, record: Record) -> float:
    known = (counts[counts != MISSING] for counts in map(np.asarray, network.samples(record) or ()))
    return max((float(np.ptp(counts)) for counts in known if len(counts)), default=0)

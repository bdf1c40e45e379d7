"""Leaves out of an export of shaking the windows that add nothing to a record of the same sensor."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from recorder_shared import summary
from recorder_shared.kernels import MISSING
from recorder_sync.base.times import SECOND_NS
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.shaking.holdings import TRAVEL_NS, Holdings

_TAIL_NS = 2 * SECOND_NS
_MOST_RISE = 3  # over the record's tail, which leaves room for the peaks of a long stretch of noise


def without_spare_windows(network: Network, records: Sequence[Record]) -> list[Record]:
    """A window is spare if one of these records has all of its samples, or all but a coda that has died down."""
    triggered = defaultdict(list)
    for record in records:
        if record.triggered:
            triggered[record.recorder].append(record)
    return [
        each
        for each in records
        if each.triggered or not any(_is_spare(network, each, record) for record in triggered[each.recorder])
    ]


def _is_spare(network: Network, window: Record, record: Record) -> bool:
    start_ns = window.summary.start_ns
    if not record.summary.start_ns <= start_ns <= record.end_ns + TRAVEL_NS or record.waveform_state != "whole":
        return False
    if any(MISSING in counts for counts in _counts(network, record, start_ns, window.end_ns)):
        return False
    return window.end_ns <= record.end_ns or _is_coda(network, window, record)


def _is_coda(network: Network, window: Record, record: Record) -> bool:
    if record.summary.flags & (summary.CODA_TRUNCATED | summary.INTERRUPTED):
        return False
    holdings = Holdings(network, record.summary.start_ns, window.end_ns)
    events, claimed = ({part.event for part in holdings.parts_of(each) if part.event} for each in (window, record))
    if not (events <= claimed if events else window.summary.start_ns <= record.end_ns):
        return False
    tail = _swing(_counts(network, record, record.end_ns - _TAIL_NS, record.end_ns))
    return _swing(_counts(network, window, record.end_ns, window.end_ns)) <= _MOST_RISE * tail


def _counts(network: Network, record: Record, start_ns: int, end_ns: int) -> list[NDArray[np.int32]]:
    """Returns each channel's samples of that time. A waveform that cannot be read gives one that is missing."""
    seconds = (max(each - record.summary.start_ns, 0) / SECOND_NS for each in (start_ns, end_ns))
    first, end = (round(each * record.setup.rate_hz) for each in seconds)
    return [np.asarray(counts)[first:end] for counts in network.samples(record) or ()] or [np.array([MISSING])]


def _swing(channels: Sequence[NDArray[np.int32]]) -> float:
    known = (counts[counts != MISSING] for counts in channels)
    return max((float(np.ptp(counts)) for counts in known if len(counts)), default=0)

"""Finds the frames of a record that lie between two times."""

import math

from recorder_sync.base.times import SECOND_NS
from recorder_sync.instrument.mended import Stretch
from recorder_sync.network.stored import Record


def stretch_between(record: Record, start_ns: int, end_ns: int, frames: int) -> Stretch:
    """Returns the part of a waveform of so many `frames` to measure, and the part before it that may be filtered."""
    rate_hz = record.setup.rate_hz
    first, last = ((time_ns - record.summary.start_ns) * rate_hz / SECOND_NS for time_ns in (start_ns, end_ns))
    start = math.floor(max(first, 0))
    # Another earthquake in the record would leak into ours through the filter, both forwards and backwards.
    lead_in = 0 if start_ns <= record.onsets_ns[0] else max(start - round(rate_hz), 0)
    return Stretch(lead_in, start, max(math.ceil(min(last, frames)), start))

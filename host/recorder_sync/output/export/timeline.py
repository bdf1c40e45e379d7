"""Puts records on their channel's nominal sample rate, so that programs can join them.

Each record has its own true rate, and ObsPy refuses to merge traces whose rates differ. So every sample is given the
nearest tick of a clock that runs at the nominal rate. No sample is changed, and none is more than half a tick out.
"""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import obspy
from numpy.typing import NDArray

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.instrument.setup import Description
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.network.waveforms import to_stream

_JOINED_TICKS = 2  # traces as close as this share a clock, because a reader may take them for one
_MOST_STEIM2 = 2**29 - 1  # of a difference between samples


@dataclass
class Timeline:
    """The spans of time for which one channel's samples have been written, as the times of their first and last."""

    spans_ns: list[tuple[int, int]] = field(default_factory=list)

    def hold(self, trace: obspy.Trace) -> None:
        self.spans_ns.append((trace.stats.starttime.ns, trace.stats.endtime.ns))

    def add(self, trace: obspy.Trace, nominal_hz: float) -> list[obspy.Trace]:
        """Returns the samples that are not held yet, at the nominal rate. `trace` has its true rate.

        The clock starts at the first sample, unless the trace continues one that is held. Wherever the true times have
        drifted by half a tick a new trace begins, after a gap or an overlap of one sample.
        """
        tick_ns, start_ns = 1e9 / nominal_hz, trace.stats.starttime.ns
        reach_ns = round(_JOINED_TICKS * tick_ns)
        after_ns, before_ns = start_ns - reach_ns, trace.stats.endtime.ns + reach_ns
        near = [(first, last) for first, last in self.spans_ns if last >= after_ns and first <= before_ns]
        zero_ns = min(near)[0] if near else start_ns
        true_ns = start_ns - zero_ns + np.arange(len(trace)) * 1e9 / trace.stats.sampling_rate
        ticks = np.rint(true_ns / tick_ns).astype(np.int64)
        is_new = np.ones(len(trace), np.bool_)
        for first_ns, last_ns in near:
            is_new &= (ticks < round((first_ns - zero_ns) / tick_ns)) | (ticks > round((last_ns - zero_ns) / tick_ns))
        added = []
        for first, end in _runs(ticks, is_new):
            header = {name: trace.stats[name] for name in ("network", "station", "location", "channel")}
            start = obspy.UTCDateTime(ns=zero_ns + round(int(ticks[first]) * tick_ns))
            added.append(obspy.Trace(trace.data[first:end], header | {"starttime": start, "sampling_rate": nominal_hz}))
            self.hold(added[-1])
        return added


def _runs(ticks: NDArray[np.int64], is_new: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """Yields the bounds of each run of new samples whose ticks follow one another."""
    breaks = np.flatnonzero((np.diff(ticks) != 1) | np.diff(is_new)) + 1
    return ((first, end) for first, end in pairwise([0, *breaks.tolist(), len(ticks)]) if is_new[first])


def true_traces(network: Network, record: Record) -> list[obspy.Trace]:
    """Returns a record's traces at their true rate; none if it has no waveform that can be read."""
    samples = network.samples(record)
    return list(to_stream(record.setup, record.summary, samples)) if samples else []


def nominal_rate_hz(record: Record) -> float:
    return record.summary.rate_microhz / 1e6


def check_codes(records: Sequence[Record]) -> None:
    descriptions: set[Description] = {record.setup.description for record in records}
    for each in descriptions:
        codes = (each.network, 2), (each.station, 5), (each.location, 2), *((one.code, 3) for one in each.channels)
        if any(len(code) > most for code, most in codes):
            raise RecorderSyncError(f"{each.channel_id(0)}: miniSEED has room for codes such as XX.ABCDE.00.HHZ")


def as_miniseed(traces: Sequence[obspy.Trace]) -> bytes:
    content = io.BytesIO()
    for trace in traces:
        if trace.data.dtype != np.int32:
            encoding = "FLOAT64"
        else:
            encoding = "STEIM2" if np.ptp(trace.data.astype(np.int64)) <= _MOST_STEIM2 else "INT32"
        trace.write(content, format="MSEED", encoding=encoding, reclen=512)
    return content.getvalue()

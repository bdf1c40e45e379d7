"""Puts the traces of one sensor onto one time grid, as the 24-bit frames that a converter would deliver."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from obspy import Trace

from recorder_shared.kernels import FULL_SCALE, MISSING
from recorder_sync.base import times
from recorder_sync.base.progress import Reporter

_LONGEST_GAP_NS = 60 * times.SECOND_NS  # after a longer one the recorder starts afresh
_HEADROOM = 0.9  # scaled samples must not look clipped
_LEAST_FILL_VALUE = 1e19
_USUAL_MARKERS = (-12345, -99999, 99999, -999999, 999999)  # these need not come in a run
_LEAST_FRACTIONAL_COUNTS = 256  # rounding would spoil smaller data, which is seldom in counts at all


@dataclass(frozen=True)
class Aligned:
    """Frames with a column for each channel, and MISSING in gaps. The file's counts are these times 2**count_shift."""

    start_ns: int
    end_ns: int
    frames: NDArray[np.int32]
    count_shift: int


def split_at_long_gaps(traces: list[Trace]) -> list[list[Trace]]:
    """Groups traces into runs, in order of time. A new run begins after more than a minute without samples."""
    runs: list[list[Trace]] = []
    end_ns = -math.inf
    for trace in sorted(traces, key=lambda trace: trace.stats.starttime.ns):
        if trace.stats.starttime.ns > end_ns + _LONGEST_GAP_NS:
            runs.append([])
        runs[-1].append(trace)
        end_ns = max(end_ns, trace.stats.endtime.ns)
    return runs


def align(traces: list[Trace], codes: list[str], rate_hz: float, reporter: Reporter) -> Aligned:
    """Returns the traces as frames, with the channels in the order of `codes`.

    The first channel keeps its sample times, and the others move to the nearest of them.
    """
    grid_ns = next(trace for trace in traces if trace.stats.channel == codes[0]).stats.starttime.ns
    places = [(trace.stats.starttime.ns - grid_ns) * rate_hz / 1e9 for trace in traces]
    first = round(min(places))
    length = max(round(place) + len(trace) for place, trace in zip(places, traces, strict=True)) - first
    frames = np.full((length, len(codes)), MISSING, dtype=np.int32)
    shift = _count_shift(traces)
    for place, trace in zip(places, traces, strict=True):
        if abs(place - round(place)) > 0.25:
            moved_ms = 1000 * abs(place - round(place)) / rate_hz
            reporter.warn(f"{trace.id}: moved by {moved_ms:.1f} ms, onto the sample times of {codes[0]}")
        start = round(place) - first
        target = frames[start : start + len(trace), codes.index(trace.stats.channel)]
        values = _values(trace)
        if (marked := np.isnan(values) & np.isfinite(trace.data)).any():
            reporter.warn(f"{trace.id}: samples of {trace.data[marked][0]:.10g} are taken to mark gaps")
        if filler := _zero_fill(values, rate_hz):
            reporter.warn(f"{trace.id}: runs of zeros look like filling, and are taken as gaps")
        for begin, end in filler:
            values[begin:end] = np.nan
        present = np.isfinite(values)
        counts = np.rint(np.ldexp(values[present], -shift)).astype(np.int32)
        if np.any((target[present] != MISSING) & (target[present] != counts)):
            reporter.warn(f"{trace.id}: overlapping traces disagree after {trace.stats.starttime}; the later is used")
        target[present] = counts
    start_ns = grid_ns + round(first * 1e9 / rate_hz)
    return Aligned(start_ns, start_ns + round(length * 1e9 / rate_hz), frames, shift)


def _values(trace: Trace) -> NDArray[np.float64]:
    """Returns the samples, with NaN for those that are missing."""
    values = np.asarray(np.ma.filled(trace.data.astype(np.float64), np.nan))
    values[_markers(values)] = np.nan
    return values


def _markers(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Finds the values with which archives fill gaps, such as -2147483648, -12345 or 9.97e36.

    They lie far from all the other samples, whereas a wave that clips passes through the values on the way.
    """
    marked = np.isfinite(values) & (np.abs(values) >= _LEAST_FILL_VALUE)
    for outermost in (np.min, np.max):
        if not (usable := np.isfinite(values) & ~marked).any():
            break
        extreme = outermost(values[usable])
        is_extreme, rest = values == extreme, values[usable & (values != extreme)]
        is_run = (is_extreme[2:] & is_extreme[1:-1] & is_extreme[:-2]).any()
        if abs(extreme) in (2**31 - 1, 2**31):
            marked |= is_extreme & (np.abs(rest[np.abs(rest) < 2**31 - 1]).max(initial=0) < 2**30)
        elif (is_run or extreme in _USUAL_MARKERS) and rest.size and np.ptp(rest):
            middle, times_farther = np.median(rest), 2 if extreme in (0, *_USUAL_MARKERS) else 4
            marked |= is_extreme & (abs(extreme - middle) > times_farther * np.abs(rest - middle).max())
    return marked


def is_in_counts(trace: Trace) -> bool:
    """Whether the samples may be a digitiser's counts. Small fractions are volts, or units of ground motion."""
    return trace.data.dtype.kind != "f" or _count_shift([trace]) >= 0


def _zero_fill(values: NDArray[np.float64], rate_hz: float) -> list[tuple[int, int]]:
    """Returns the start and end of each run of zeros that looks like the filling of a gap.

    That is half a second or more of exact zeros inside a restless trace, or at an end of one that lies off zero.
    """
    runs = np.flatnonzero(np.diff(values == 0, prepend=False, append=False)).reshape(-1, 2)
    runs = runs[runs[:, 1] - runs[:, 0] >= rate_hz / 2]
    if not len(runs) or not np.nanmedian(np.abs(np.diff(values))) >= 2:
        return []
    rest = values[np.isfinite(values) & (values != 0)]
    lies_off_zero = np.quantile(rest, 0.1) * np.quantile(rest, 0.9) > 0
    return [(begin, end) for begin, end in runs.tolist() if lies_off_zero or 0 < begin < end < len(values)]


def _count_shift(traces: list[Trace]) -> int:
    """Returns the power of two by which the samples must be divided to suit 24 bits; 0 if they do already."""
    low = high = 0.0
    whole = True
    for trace in traces:
        values = _values(trace)
        values = values[np.isfinite(values)]
        low, high = min(low, values.min(initial=0)), max(high, values.max(initial=0))
        whole = whole and (trace.data.dtype.kind in "iu" or bool(np.all(values == np.rint(values))))
    largest = max(high, -low)
    if low >= -FULL_SCALE and high <= FULL_SCALE - 1 and (whole or largest >= _LEAST_FRACTIONAL_COUNTS):
        return 0
    return math.ceil(math.log2(largest / (_HEADROOM * FULL_SCALE)))

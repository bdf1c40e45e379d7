"""Picks a stored record, and offers its waveform and its possible arrivals to the associator."""

import json
from contextlib import suppress
from functools import partial

import numpy as np

from recorder_shared import summary
from recorder_shared.kernels import MISSING
from recorder_sync.events.location.picker import Candidate, find_candidates, triggers_alone
from recorder_sync.events.location.pool import odds_s
from recorder_sync.events.location.waveform import Channels, Waveform, period_s
from recorder_sync.network.folder import Network
from recorder_sync.network.picks import Onset
from recorder_sync.network.stored import Record

_LONG_CODA_S, _LEAST_CLIPPED_S = 30, 10
_PICKER = "bands"  # the name under which its candidates are kept, so that another picker's are not taken for them


def waveform_of(network: Network, record: Record) -> Waveform:
    """Returns the record as the pickers see it. Its samples are read only when they are asked for."""
    clock_error_s = record.clock.error_s if record.clock.error_s is not None else 0.0
    if not (good_clock := record.clock.is_good(network.file.clock_within_s)) and record.clock.flags:
        clock_error_s += 3  # a first fix or a leap second can be whole seconds out
    frames = max(record.summary.frames, 1)
    return Waveform(
        record.setup.description.station_id,
        {phase: record.pick_channel(phase) for phase in "PS"},
        record.summary.start_ns,
        record.summary.time_ns(frames),
        frames,
        period_s(record.setup.band_hz, record.setup.rate_hz),
        good_clock,
        clock_error_s,
        _upward(network, record),
        partial(_channels, network, record),
    )


def live_channels(record: Record) -> list[int]:
    """The numbers of the channels that the board did not find dead, the verticals first."""
    channels, segments = record.setup.description.channels, record.summary.segments
    live = (
        index for index in range(len(channels)) if not all(each.peaks[index].flags & summary.DEAD for each in segments)
    )
    return sorted(live, key=lambda index: not channels[index].vertical)


def _channels(network: Network, record: Record, first: int, end: int | None) -> Channels | None:
    rows, verticals, samples = [], 0, network.samples(record)
    for index in live_channels(record) if samples else ():
        assert samples
        counts = np.asarray(samples[index])[first:end]
        if 2 * (known := counts[counts != MISSING]).size > counts.size and np.ptp(known):
            rows.append(np.where(counts == MISSING, np.nan, counts))
            verticals += record.setup.description.channels[index].vertical
    return Channels(np.array(rows), verticals, record.setup.rate_hz, record.setup.band_hz) if rows else None


def _upward(network: Network, record: Record) -> int:
    description = record.setup.description
    for index in (index for index, each in enumerate(description.channels) if each.vertical):
        channel_id = description.channel_id(index)
        placed, epoch = (
            network.file.metadata.channel(channel_id, record.time_ns),
            network.file.epoch(channel_id, record.time_ns),
        )
        points_down, is_reversed = bool(placed and (placed.dip_deg or 0) > 0), bool(epoch and epoch.reversed)
        return -1 if points_down or is_reversed else 1  # the two are ways of saying one thing
    return 0


def onsets_of(network: Network, record: Record) -> list[Onset]:
    """Returns the record's possible P and S arrivals."""
    waveform, found = waveform_of(network, record), record.summary
    coda_end_ns, is_alarming = found.time_ns(found.coda_end), _is_alarming(record)
    return [
        Onset(
            waveform.pick(each.phase, each.frame, each.error_s, each.level),
            each.rise,
            each.fit,
            odds_s(each.phase, each.rise, waveform.period_s) * each.fit,
            each.triggered,
            coda_end_ns,
            is_alarming,
            waveform.clock_error_s,
        )
        for each in _candidates(network, record, waveform)
    ]


def _is_alarming(record: Record) -> bool:
    """A coda that never ends is more often a pump than an earthquake, unless it clips."""
    found = record.summary
    if not record.triggered:
        return False
    if found.flags & summary.INTERRUPTED:
        return True
    if is_clipped(record):
        return found.duration_s() >= _LEAST_CLIPPED_S or bool(found.flags & summary.CODA_TRUNCATED)
    return found.duration_s() >= _LONG_CODA_S and not found.flags & summary.CODA_TRUNCATED


def is_clipped(record: Record) -> bool:
    """Whether shaking clipped it. A dead channel on a rail, or a spike that touches one, does not count."""
    flags = (peak.flags for segment in record.summary.segments for peak in segment.peaks)
    return any(each & summary.CLIPPED and not each & (summary.DEAD | summary.SPIKE) for each in flags)


def _candidates(network: Network, record: Record, waveform: Waveform) -> list[Candidate]:
    triggers = [segment.onset for segment in record.summary.segments] if record.triggered else []
    with suppress(TypeError, KeyError):  # there are none, or they are those of release 0.1.0
        return [Candidate(*each) for each in json.loads(network.store.catalogue.candidates(record.id) or "{}")[_PICKER]]
    if not (channels := _channels(network, record, 0, None)):
        return triggers_alone(triggers, waveform.period_s)
    found = find_candidates(channels, triggers)
    network.store.catalogue.keep_candidates(
        record.id, json.dumps({_PICKER: [tuple(vars(each).values()) for each in found]})
    )
    return found

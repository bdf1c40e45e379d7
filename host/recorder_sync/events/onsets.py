"""Picks a stored record, and offers its possible arrivals to the associator."""

import json
import math
from dataclasses import astuple

import numpy as np

from recorder_shared import summary
from recorder_shared.kernels import MISSING
from recorder_sync.events.location.picker import Candidate, Samples, find_candidates, triggers_alone
from recorder_sync.network.folder import Network
from recorder_sync.network.picks import Onset, Pick
from recorder_sync.network.stored import Record

_LONG_CODA_S, _LEAST_CLIPPED_S = 30, 10


def onsets_of(network: Network, record: Record) -> list[Onset]:
    """Returns the record's possible P and S arrivals, with the clock's error added to that of each pick."""
    description, found = record.setup.description, record.summary
    clock_error_s = record.clock.error_s if record.clock.error_s is not None else 0.0
    if not (good_clock := record.clock.is_good(network.file.clock_within_s)) and record.clock.flags:
        clock_error_s += 3  # a first fix or a leap second can be whole seconds out
    return [
        Onset(
            Pick(
                description.station_id,
                each.phase,
                found.time_ns(each.frame),
                round(math.hypot(each.error_s, clock_error_s / 2 if good_clock else 0), 4),
                record.pick_channel(each.phase),
                good_clock,
            ),
            each.credence,
            each.level,
            each.triggered,
            found.time_ns(found.coda_end),
            _is_alarming(record),
            clock_error_s,
        )
        for each in _candidates(network, record)
    ]


def _is_alarming(record: Record) -> bool:
    """A coda that never ends is more often a pump than an earthquake, unless it clips."""
    found = record.summary
    flags = [peak.flags for segment in found.segments for peak in segment.peaks]
    if found.flags & summary.INTERRUPTED:
        return True
    if any(each & summary.CLIPPED and not each & (summary.DEAD | summary.SPIKE) for each in flags):
        return found.duration_s() >= _LEAST_CLIPPED_S or bool(found.flags & summary.CODA_TRUNCATED)
    return found.duration_s() >= _LONG_CODA_S and not found.flags & summary.CODA_TRUNCATED


def _candidates(network: Network, record: Record) -> list[Candidate]:
    settings = json.loads(record.setup.data)["settings"]
    band_hz = settings["band_low_hz"], settings["band_high_hz"]
    triggers = [segment.onset for segment in record.summary.segments] if record.triggered else []
    if kept := network.store.catalogue.candidates(record.id):
        return [Candidate(*each) for each in json.loads(kept)]
    verticals: list[Samples] = []
    horizontals: list[Samples] = []
    for index, samples in enumerate(network.samples(record) or ()):
        counts = np.asarray(samples)
        is_dead = all(segment.peaks[index].flags & summary.DEAD for segment in record.summary.segments)
        if not is_dead and (counts != MISSING).mean() > 0.5:
            is_vertical = record.setup.description.channels[index].vertical
            (verticals if is_vertical else horizontals).append(np.where(counts == MISSING, np.nan, counts))
    if not verticals and not horizontals:
        return triggers_alone(record.setup.rate_hz, band_hz, triggers)
    found = find_candidates(verticals, horizontals, record.setup.rate_hz, band_hz, triggers)
    network.store.catalogue.keep_candidates(record.id, json.dumps([astuple(each) for each in found]))
    return found

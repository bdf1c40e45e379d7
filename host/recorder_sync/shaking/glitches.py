"""Tells a glitch from shaking. The ground rings on for many samples, and moves a sensor in every direction."""

from dataclasses import replace

import numpy as np

from recorder_sync.instrument.mended import Mended

_MOST_SAMPLES = 4  # from the first wild sample of a glitch to its last
_APART_S = 0.5  # wild samples that are nearer than this are one burst
_WILD = 3  # times the peak of an ordinary second
_LEAST_PEAK = 30  # times the same, so that any ringing would show above the noise
_LEAST_SECONDS = 3


def without_glitches(mended: Mended, rate_hz: float) -> Mended | None:
    """Returns the counts with their wild samples levelled, or None unless all of those are in very short bursts."""
    places = mended.start + np.flatnonzero(mended.is_known[mended.start :])
    if (seconds := int(len(places) / rate_hz)) < _LEAST_SECONDS:
        return None
    level = np.median(mended.counts[places])
    swings = np.abs(mended.counts[places] - level)
    ordinary = max(float(np.median(np.maximum.reduceat(swings, np.arange(seconds) * len(swings) // seconds))), 1)
    if swings.max() < _LEAST_PEAK * ordinary:
        return None
    wild = places[swings > _WILD * ordinary]
    bursts = np.split(wild, 1 + np.flatnonzero(np.diff(wild) > _APART_S * rate_hz))
    if any(burst[-1] - burst[0] >= _MOST_SAMPLES for burst in bursts):
        return None
    counts = mended.counts.copy()
    counts[wild] = level
    return replace(mended, counts=counts)

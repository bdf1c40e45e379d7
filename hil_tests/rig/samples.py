"""A scenario's samples, at a board's own rate."""

from fractions import Fraction

import numpy as np
import obspy
from scipy.signal import resample_poly

from recorder_shared.kernels import FULL_SCALE, MISSING
from recorder_sync.base.progress import Reporter
from recorder_sync.files.seismic import read_with_obspy


def frames_of(scenario, rate_hz, channels):
    """A row a frame, and a column a channel."""
    times_s = np.arange(round(scenario.length_s * rate_hz)) / rate_hz
    shape = len(times_s), channels
    counts = np.random.default_rng(scenario.seed).normal(scenario.offset_counts, scenario.noise_counts, shape)
    for step in scenario.signals:
        first = round(step.at_s * rate_hz)
        if step.kind == "waveform":
            for column, recorded in zip(counts[first:].T, _recorded(step, rate_hz), strict=False):
                column[: len(recorded)] += recorded[: len(column)]
        else:
            counts[first:, _columns(step, channels)] += _made(step, times_s[: len(times_s) - first], rate_hz)[:, None]
    frames = np.clip(np.rint(np.nan_to_num(counts)), -FULL_SCALE, FULL_SCALE - 1).astype(np.int32)
    for step in scenario.faults:
        if step.kind == "gap":
            lost = slice(round(step.at_s * rate_hz), round((step.at_s + step.values["for_s"]) * rate_hz))
            frames[lost, _columns(step, channels)] = MISSING
    return frames


def _columns(step, channels):
    if (channel := int(step.values["channel"])) > channels:
        raise step.fields.error(f"'channel' is {channel}, but the board has {channels}")
    return slice(channel - 1, channel) if channel else slice(None)


def _made(step, since_s, rate_hz):
    values = step.values
    if step.kind == "spike":
        return values["counts"] * (since_s == 0)
    if values["hz"] >= rate_hz / 2:
        raise step.fields.error(f"'hz' is {values['hz']:g}, but the board samples at {rate_hz:g} Hz")
    envelope = np.exp(-since_s / values["decay_s"]) if step.kind == "quake" else since_s < values["for_s"]
    return values["counts"] * envelope * np.sin(2 * np.pi * values["hz"] * since_s)


def _recorded(step, rate_hz):
    """Each channel without its mean, the vertical first."""
    stream = read_with_obspy(obspy.read, step.values["file"], "a waveform", Reporter())
    ids = [trace.id for trace in stream]
    if not 1 <= len(ids) == len(set(ids)) <= 3 or not all(np.isfinite(trace.data).all() for trace in stream):
        raise step.fields.error("'file' must hold one to three channels without gaps, and holds " + ", ".join(ids[:6]))
    start = min(trace.stats.starttime for trace in stream)
    for trace in sorted(stream, key=lambda trace: ("ZNE".find(trace.id[-1]) % 4, trace.id)):
        ratio = Fraction(rate_hz / trace.stats.sampling_rate).limit_denominator(1000)
        counts = resample_poly(trace.data - trace.data.mean(), ratio.numerator, ratio.denominator)
        yield np.r_[np.zeros(round((trace.stats.starttime - start) * rate_hz)), step.values["gain"] * counts]

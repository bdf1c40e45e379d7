"""Peak ground velocity and acceleration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from recorder_shared import summary
from recorder_shared.kernels import MISSING
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.claims import Claim
from recorder_sync.instrument.response import Response
from recorder_sync.magnitude.measure.amplitude import Amplitude, measure
from recorder_sync.network.folder import Network

_LOWEST_HZ = 0.2
_BELOW_NATURAL = 5  # a geophone is restored down to its natural frequency over this; lower is mostly noise
_HIGHEST_OF_RATE = 0.4


@dataclass(frozen=True)
class Motion:
    """One channel's, zero to peak."""

    channel: str
    pgv_m_s: float
    pga_m_s2: float
    band_hz: tuple[float, float] | None  # None if taken as a sine at the peak's frequency, for want of a waveform
    lower_bound: bool  # clipped, or with a gap


def ground_motion(network: Network, claims: Sequence[Claim], damping: float) -> list[Motion]:
    """A sensor that stayed on scale is preferred to one that did not."""
    by_recorder: dict[str, dict[str, Motion]] = {}
    for claim in claims:
        channels = by_recorder.setdefault(claim.record.recorder, {})
        for index in range(claim.record.setup.config.channels):
            found = _motion(network, claim, index, measure(network, claim, index, damping))
            if found and (found.channel not in channels or found.pgv_m_s > channels[found.channel].pgv_m_s):
                channels[found.channel] = found
    sensors = [list(channels.values()) for channels in by_recorder.values() if channels]
    whole = next((motions for motions in sensors if not any(each.lower_bound for each in motions)), None)
    return whole or max(sensors, key=lambda motions: max(each.pgv_m_s for each in motions), default=[])


def _motion(network: Network, claim: Claim, index: int, amplitude: Amplitude) -> Motion | None:
    if not amplitude.epoch or not amplitude.claimed or amplitude.flags & (summary.DEAD | summary.SPIKE):
        return None
    record, response = claim.record, amplitude.epoch.response
    cut_off = record.summary.flags & summary.INTERRUPTED
    bounded = bool(amplitude.flags & (summary.CLIPPED | summary.GAP) or cut_off)
    rate_hz, samples = record.setup.rate_hz, network.samples(record)
    counts = np.asarray(samples[index] if samples else [], float)
    first, last = (
        (time_ns - record.summary.start_ns) * rate_hz / SECOND_NS for time_ns in (claim.start_ns, claim.end_ns)
    )
    window = slice(max(math.floor(first), 0), min(math.ceil(last), len(counts)))
    has_peak = record.summary.time_ns(len(counts)) > amplitude.peak_ns
    if not has_peak or not (counts[window] != MISSING).any():
        if not (at_hz := amplitude.frequency_hz):
            return None
        velocity = amplitude.peak_counts / float(response.counts_per_nm(at_hz)) * 1e-9 * 2 * math.pi * at_hz
        return Motion(amplitude.channel, velocity, velocity * 2 * math.pi * at_hz, None, bounded)
    # Another earthquake in the record would leak into ours through the filter, both forwards and backwards.
    lead = window.start if claim.start_ns <= record.onsets_ns[0] else min(window.start, round(rate_hz))
    counts, window = counts[window.start - lead : window.stop], slice(lead, lead + window.stop - window.start)
    known = np.flatnonzero(counts != MISSING)
    counts = np.interp(np.arange(len(counts)), known, counts[known]) * 2.0**record.setup.description.count_shift
    counts = (counts - counts.mean()) * signal.windows.tukey(len(counts), min(0.1, 2 * rate_hz / len(counts)))
    band_hz = max(_LOWEST_HZ, (response.pendulum or (0,))[0] / _BELOW_NATURAL), _HIGHEST_OF_RATE * rate_hz
    length = fft.next_fast_len(len(counts) + round(10 * rate_hz), real=True)
    frequency_hz = fft.rfftfreq(length, 1 / rate_hz)[1:]
    passed = (
        np.sin(math.pi / 2 * np.interp(frequency_hz, [band_hz[0] / 2, *band_hz, 1.125 * band_hz[1]], [0, 1, 1, 0])) ** 2
    )
    velocity_spectrum = fft.rfft(counts, length)[1:] * passed / _counts_per_m_s(response, frequency_hz)
    # Four points a sample, so that a crest between two samples is not missed.
    fine = slice(4 * window.start, 4 * window.stop)
    pgv, pga = (
        4 * float(np.abs(fft.irfft(np.append(0, spectrum), 4 * length)[fine]).max())
        for spectrum in (velocity_spectrum, velocity_spectrum * 2j * math.pi * frequency_hz)
    )
    return Motion(amplitude.channel, pgv, pga, (round(band_hz[0], 2), round(band_hz[1], 1)), bounded)


def _counts_per_m_s(response: Response, frequency_hz: np.ndarray) -> np.ndarray:
    s = 2j * math.pi * frequency_hz
    phase = sum(np.angle(s - zero) for zero in response.zeros) - sum(np.angle(s - pole) for pole in response.poles)
    return np.asarray(
        response.gain(frequency_hz) * np.exp(1j * phase) * (s if response.motion == "acceleration" else 1)
    )

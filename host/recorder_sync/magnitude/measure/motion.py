"""Peak ground velocity and acceleration, with the response removed from the waveform."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from recorder_shared import summary
from recorder_shared.kernels import MISSING
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.claims import Claim
from recorder_sync.files.tables.labels import Floats
from recorder_sync.instrument.design import high_pass_hz
from recorder_sync.instrument.response import Response
from recorder_sync.instrument.setup import Site
from recorder_sync.magnitude.measure.amplitude import Amplitude, Amplitudes
from recorder_sync.network.recordings import Recording, Samples
from recorder_sync.network.stations.listings import is_same_sensor_place

_LOWEST_HZ = 0.2
_LOWEST_IN_STRONG_MOTION_HZ = 0.05  # a near-fault pulse lasts up to 10 s
_STRONG_SIGNAL_TO_NOISE = 200  # below it, an accelerometer's integrated noise would add to the velocity
_BELOW_NATURAL = 5  # a geophone is restored down to its natural frequency over this; lower is mostly noise
_HIGHEST_OF_RATE = 0.4
_FADE_S = 1.0
_MOST_BRIDGED_FRAMES = 2
_FINER = 4  # points to a sample, so that a crest between two samples is not missed


@dataclass(frozen=True)
class Motion:
    """One channel's peak ground motion, zero to peak."""

    location: str
    channel: str
    pgv_m_s: float
    pga_m_s2: float
    band_hz: tuple[float, float] | None  # None if taken as a sine at the peak's frequency, for want of a waveform
    lower_bound: bool  # clipped, or with a gap


@dataclass(frozen=True)
class _Stretch:
    """The frames that are filtered: from `lead_in`, and measured from `start` up to `end`."""

    lead_in: int
    start: int
    end: int


@dataclass(frozen=True)
class _Peaks:
    """Both are None if every sample of the stretch was lost."""

    pgv_m_s: float | None
    pga_m_s2: float | None


def ground_motion(amplitudes: Amplitudes, claims: Sequence[Claim]) -> list[Motion]:
    """The motion of each channel of one of a station's sensors.

    Of sensors in one place, that is one that stayed on scale. Of those in different places, it is the most shaken.
    """
    if any(amplitudes.recording(claim.record).is_damaged for claim in claims):
        return []  # an estimate from the summary can be half of what the restored file will give
    by_site: dict[Site | None, dict[str, dict[str, Motion]]] = {}
    for claim in claims:
        record = claim.record
        site = amplitudes.network.file.places(record.time_ns).channels.get(record.setup.description.channel_id(0))
        site = next((each for each in by_site if each and site and is_same_sensor_place(each, site)), site)
        for index, amplitude in enumerate(amplitudes.of(claim)):
            if found := _motion(amplitudes.recording(record), claim, index, amplitude):
                channels = by_site.setdefault(site, {}).setdefault(record.recorder, {})
                if found.channel not in channels or found.pgv_m_s > channels[found.channel].pgv_m_s:
                    channels[found.channel] = found
    sites = ([list(channels.values()) for channels in recorders.values()] for recorders in by_site.values())
    return max(map(_best_sensor, sites), key=_highest_m_s, default=[])


def _best_sensor(sensors: Sequence[list[Motion]]) -> list[Motion]:
    whole = next((motions for motions in sensors if not any(each.lower_bound for each in motions)), None)
    return whole or max(sensors, key=_highest_m_s)


def _highest_m_s(motions: Sequence[Motion]) -> float:
    return max(each.pgv_m_s for each in motions)


def _motion(recording: Recording, claim: Claim, index: int, amplitude: Amplitude) -> Motion | None:
    if not amplitude.epoch or not amplitude.claimed or amplitude.flags & (summary.DEAD | summary.SPIKE):
        return None
    record, response, rate_hz = claim.record, amplitude.epoch.response, claim.record.setup.rate_hz
    bounded = bool(amplitude.flags & (summary.CLIPPED | summary.GAP) or record.summary.flags & summary.INTERRUPTED)
    is_strong = (amplitude.wa_nm or 0) > _STRONG_SIGNAL_TO_NOISE * amplitude.noise_nm
    band_hz = _band_hz(response, rate_hz, is_strong and claim.start_ns <= record.onsets_ns[0])
    location, frames, peaks = record.setup.description.location, recording.frames, None
    if frames and record.summary.time_ns(frames) > amplitude.peak_ns:
        stretch, gain = _stretch(claim, frames), 2.0**record.setup.description.count_shift

        def measure(samples: Samples) -> _Peaks:
            return _peaks(np.asarray(samples[index], float), stretch, gain, response, rate_hz, band_hz)

        peaks = recording.measure_once(_Peaks, (index, stretch, response, band_hz), measure)
    if peaks and peaks.pgv_m_s is not None and peaks.pga_m_s2 is not None:
        shown_hz = round(band_hz[0], 2), round(band_hz[1], 1)
        return Motion(location, amplitude.channel, peaks.pgv_m_s, peaks.pga_m_s2, shown_hz, bounded)
    if not (at_hz := amplitude.frequency_hz):
        return None
    velocity_m_s = amplitude.peak_counts / float(response.counts_per_nm(at_hz)) * 1e-9 * 2 * math.pi * at_hz
    return Motion(location, amplitude.channel, velocity_m_s, velocity_m_s * 2 * math.pi * at_hz, None, bounded)


@lru_cache(maxsize=1024)
def _band_hz(response: Response, rate_hz: float, is_strong: bool) -> tuple[float, float]:
    natural_hz, _ = response.pendulum or (0, 0)
    is_wide = is_strong and high_pass_hz(response) < _LOWEST_IN_STRONG_MOTION_HZ
    return max(
        _LOWEST_IN_STRONG_MOTION_HZ if is_wide else _LOWEST_HZ, natural_hz / _BELOW_NATURAL
    ), _HIGHEST_OF_RATE * rate_hz


def _stretch(claim: Claim, frames: int) -> _Stretch:
    record, rate_hz = claim.record, claim.record.setup.rate_hz
    first, last = (
        (time_ns - record.summary.start_ns) * rate_hz / SECOND_NS for time_ns in (claim.start_ns, claim.end_ns)
    )
    start = max(math.floor(first), 0)
    # Another earthquake in the record would leak into ours through the filter, both forwards and backwards.
    lead_in = 0 if claim.start_ns <= record.onsets_ns[0] else max(start - round(rate_hz), 0)
    return _Stretch(lead_in, start, max(min(math.ceil(last), frames), start))


def _peaks(
    counts: Floats, stretch: _Stretch, gain: float, response: Response, rate_hz: float, band_hz: tuple[float, float]
) -> _Peaks:
    if not (counts[stretch.start : stretch.end] != MISSING).any():
        return _Peaks(None, None)
    counts = counts[stretch.lead_in : stretch.end]
    known = np.flatnonzero(counts != MISSING)
    weights = _faded_at_gaps(known, len(counts), rate_hz)
    if not weights.any():
        return _Peaks(None, None)
    counts = np.interp(np.arange(len(counts)), known, counts[known]) * gain
    counts = (counts - np.average(counts, weights=weights)) * weights
    counts *= _taper(len(counts), min(0.1, 2 * rate_hz / len(counts)))
    low_hz, high_hz = band_hz
    length = _fast_length(len(counts) + round(max(10, 2 / low_hz) * rate_hz))
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)[1:]
    ramp = np.interp(frequency_hz, [low_hz / 2, low_hz, high_hz, 1.125 * high_hz], [0, 1, 1, 0])
    velocity = (
        np.fft.rfft(counts, length)[1:] * np.sin(math.pi / 2 * ramp) ** 2 / _counts_per_m_s(response, frequency_hz)
    )
    fine = slice(_FINER * (stretch.start - stretch.lead_in), _FINER * (stretch.end - stretch.lead_in))
    pgv_m_s, pga_m_s2 = (
        _FINER * float(np.abs(np.fft.irfft(np.append(0, spectrum), _FINER * length)[fine]).max())
        for spectrum in (velocity, velocity * 2j * math.pi * frequency_hz)
    )
    return _Peaks(pgv_m_s, pga_m_s2)


def _faded_at_gaps(known: np.ndarray, length: int, rate_hz: float) -> Floats:
    """A line drawn across a gap is a slow wave, which undoing the response would lift to many times the true peak."""
    weights, frames, edges = np.ones(length), np.arange(length), np.concatenate(([-1], known, [length]))
    for index in np.flatnonzero(np.diff(edges) > _MOST_BRIDGED_FRAMES + 1).tolist():
        beyond = np.maximum(edges[index] - frames, frames - edges[index + 1]) / (_FADE_S * rate_hz)
        weights *= np.sin(math.pi / 2 * np.clip(beyond, 0, 1)) ** 2
    return weights


# SciPy has the next two, but loading its signal package takes a second, which is all the time that a review has.
def _taper(length: int, share: float) -> Floats:
    """Tukey's window, with that share of its length in the two tapers together."""
    from_end = np.minimum(np.arange(length), np.arange(length)[::-1]) / max(length - 1, 1)
    return np.asarray(np.sin(math.pi * np.minimum(from_end / share, 0.5)) ** 2)


def _fast_length(least: int) -> int:
    """The first length from `least` that has no prime factor over 5."""
    odd_parts = (
        3**threes * 5**fives for threes in range(least.bit_length()) for fives in range(least.bit_length() // 2 + 1)
    )
    return int(min(odd << ((least - 1) // odd).bit_length() for odd in odd_parts))


def _counts_per_m_s(response: Response, frequency_hz: np.ndarray) -> np.ndarray:
    s = 2j * math.pi * frequency_hz
    phase = sum(np.angle(s - zero) for zero in response.zeros) - sum(np.angle(s - pole) for pole in response.poles)
    return np.asarray(
        response.gain(frequency_hz) * np.exp(1j * phase) * (s if response.motion == "acceleration" else 1)
    )

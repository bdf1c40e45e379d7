"""Peak ground velocity and acceleration, with the response removed from the waveform."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from recorder_shared import summary
from recorder_sync.events.claims import Claim
from recorder_sync.instrument.mended import Mended
from recorder_sync.instrument.restoring import is_far_above_noise, restore
from recorder_sync.instrument.setup import Site
from recorder_sync.magnitude.measure.amplitude import Amplitude, Amplitudes
from recorder_sync.network.recordings import Recording, Samples
from recorder_sync.network.stations.listings import is_same_sensor_place
from recorder_sync.network.stretches import stretch_between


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
class _Peaks:
    """There is no band if every sample of the stretch was lost."""

    pgv_m_s: float
    pga_m_s2: float
    band_hz: tuple[float, float] | None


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
    is_clear = is_far_above_noise(amplitude.wa_nm or 0, amplitude.noise_nm) and claim.start_ns <= record.onsets_ns[0]
    is_clipped = bool(amplitude.flags & summary.CLIPPED)
    location, frames, peaks = record.setup.description.location, recording.frames, None
    if frames and record.summary.time_ns(frames) > amplitude.peak_ns:
        stretch = stretch_between(record, claim.start_ns, claim.end_ns, frames)

        def measure(samples: Samples) -> _Peaks:
            if not (mended := Mended.of(np.asarray(samples[index], float), stretch)):
                return _Peaks(0, 0, None)
            motion = restore(mended, record.setup.description.count_shift, response, rate_hz, is_clear, is_clipped)
            return _Peaks(motion.pgv_m_s, motion.pga_m_s2, motion.band_hz)

        peaks = recording.measure_once(_Peaks, (index, stretch, response, is_clear, is_clipped), measure)
    if peaks and peaks.band_hz:
        shown_hz = round(peaks.band_hz[0], 2), round(peaks.band_hz[1], 1)
        return Motion(location, amplitude.channel, peaks.pgv_m_s, peaks.pga_m_s2, shown_hz, bounded)
    if not (at_hz := amplitude.frequency_hz):
        return None
    velocity_m_s = amplitude.peak_counts / float(response.counts_per_nm(at_hz)) * 1e-9 * 2 * math.pi * at_hz
    return Motion(location, amplitude.channel, velocity_m_s, velocity_m_s * 2 * math.pi * at_hz, None, bounded)

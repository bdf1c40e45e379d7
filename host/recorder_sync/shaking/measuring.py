"""Measures a record's shaking, once. docs/reference/shaking.md gives the methods and their limits."""

import math
from collections.abc import Sequence

import numpy as np

from recorder_sync.instrument.mended import Stretch
from recorder_sync.instrument.units import G_M_S2
from recorder_sync.network.facilities import DAMPING
from recorder_sync.network.folder import Network
from recorder_sync.network.recordings import Samples
from recorder_sync.network.stored import Record
from recorder_sync.network.stretches import stretch_between
from recorder_sync.shaking.channels import Restored, channels_of, restore_channels, without_waveform
from recorder_sync.shaking.flaws import is_only_noise, peaks_by_second
from recorder_sync.shaking.intensity import intensity
from recorder_sync.shaking.measured import ChannelMeasures, Flaw, Measures
from recorder_sync.shaking.spectra import Spectrum, spectra

DEFAULT_PERIODS_S = (0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)

_LEAST_OF_CREST = 0.95  # agencies give the largest sample, which at a low rate can miss the crest by a quarter
_SIGNIFICANT_SHARES = 0.05, 0.95  # of the Arias intensity (Trifunac and Brady, 1975)


def measure(
    network: Network,
    record: Record,
    periods_s: Sequence[float],
    damping: float = DAMPING,
    span_ns: tuple[int, int] | None = None,
) -> Measures:
    """Returns the shaking of the whole record, or of the part of it within `span_ns`."""
    periods_s, damping = tuple(map(float, periods_s)), float(damping)
    recording = network.recordings.of(record)
    frames = recording.frames or 0
    channels = channels_of(network, record, frames)
    stretch = stretch_between(record, *span_ns, frames) if span_ns else Stretch(0, 0, frames)

    def afresh(samples: Samples) -> Measures:
        restored = restore_channels(record, channels, samples, stretch)
        return _measures(restored, periods_s, damping, reaches_end=stretch.end >= frames)

    found = recording.measure_once(Measures, (channels, stretch, periods_s, damping), afresh) if frames else None
    return found or _measures(list(map(without_waveform, channels)), periods_s, damping, reaches_end=False)


def _measures(
    restored: Sequence[Restored], periods_s: tuple[float, ...], damping: float, reaches_end: bool
) -> Measures:
    rings_on = reaches_end and not any(Flaw.CUT_SHORT in each.flaws for each in restored)
    by_channel, rotd50_g = spectra(restored, periods_s, damping, rings_on)
    channels = tuple(map(_channel_measures, restored, by_channel))
    horizontal_mm_s = [each.pgv_mm_s for each in channels if not each.vertical and each.pgv_mm_s is not None]
    return Measures(
        periods_s=periods_s,
        damping=damping,
        channels=channels,
        rotd50_g=rotd50_g,
        intensity=intensity(max(horizontal_mm_s)) if horizontal_mm_s else None,
    )


def _channel_measures(restored: Restored, psa_g: Spectrum) -> ChannelMeasures:
    channel, motion = restored.channel, restored.motion
    if not motion:
        return ChannelMeasures(channel=channel.code, vertical=channel.vertical, flaws=restored.flaws, psa_g=psa_g)
    acceleration_m_s2 = motion.acceleration_m_s2()[motion.measured] * motion.is_known
    energy = np.append(0, np.cumsum(acceleration_m_s2**2)) / motion.rate_hz
    first, last = np.interp(np.multiply(_SIGNIFICANT_SHARES, energy[-1]), energy, np.arange(len(energy)))
    return ChannelMeasures(
        channel=channel.code,
        vertical=channel.vertical,
        flaws=restored.flaws,
        band_hz=motion.band_hz,
        pga_g=max(float(np.abs(acceleration_m_s2).max()), _LEAST_OF_CREST * motion.pga_m_s2) / G_M_S2,
        pgv_mm_s=motion.pgv_m_s * 1000,
        psa_g=psa_g,
        arias_m_s=math.pi / (2 * G_M_S2) * float(energy[-1]),
        cav_g_s=float(np.abs(acceleration_m_s2).sum()) / motion.rate_hz / G_M_S2,
        duration_s=float(last - first) / motion.rate_hz,
        spikes_mended=restored.spikes_mended,
        is_only_noise=is_only_noise(peaks_by_second(motion)),
        is_glitch=restored.is_glitch,
    )

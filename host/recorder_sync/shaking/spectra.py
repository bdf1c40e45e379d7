"""A record's response spectra, at the periods that its channels' bands can show."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from recorder_sync.instrument.channel_codes import component
from recorder_sync.instrument.restoring import GroundMotion
from recorder_sync.instrument.units import G_M_S2
from recorder_sync.shaking.channels import Channel, Restored
from recorder_sync.shaking.oscillator import pseudo_acceleration, rotd50

Spectrum = tuple[float | None, ...]  # in g, with a value for each period

# PEER's spectra take samples at 200 Hz as they are, down to ten a cycle. Design spectra rest on such records.
_LEAST_RATE_HZ = 200
_LEAST_POINTS_A_CYCLE = 10
_POINTS_A_SHORT_CYCLE = 24
_MOST_FINER = 16
_RESONANCE_WITHIN = 0.9  # of the band's top, so that both flanks of the resonance are in the band
_TOP_OF_BAND = 0.75
_MOST_ENERGY_AT_TOP = 0.02  # with more, the motion may well go on above the band
_LEAST_SINE = 0.5  # two horizontals within 30° of one line say too little about motion across it


class _Shaker:
    """Drives oscillators with one channel's motion."""

    def __init__(self, motion: GroundMotion, rings_on: bool) -> None:
        self._motion, self._rings_on = motion, rings_on
        self._traces: dict[int, NDArray[np.float64]] = {}

    def response_g(self, period_s: float, damping: float) -> NDArray[np.float64] | None:
        """The response from the first measured frame, or None if the band cannot show that period."""
        motion, (low_hz, high_hz) = self._motion, self._motion.band_hz
        if period_s * low_hz > 1 + 1e-9 or (period_s * high_hz * _RESONANCE_WITHIN < 1 and not self._is_within_band):
            return None
        finer = _finer(motion.rate_hz, period_s)
        if finer not in self._traces:
            self._traces[finer] = motion.acceleration_m_s2(finer) / G_M_S2
        end = motion.measured.stop + (round(period_s / 2 * motion.rate_hz) if self._rings_on else 0)
        response = pseudo_acceleration(self._traces[finer][: finer * end], finer * motion.rate_hz, period_s, damping)
        return response[finer * motion.measured.start :]

    @cached_property
    def _is_within_band(self) -> bool:
        """Whether the motion fades out below the band's top, so that a stiffer oscillator only follows the ground."""
        energy = np.abs(self._motion.acceleration_spectrum) ** 2
        at_top = energy[self._motion.frequency_hz > _TOP_OF_BAND * self._motion.band_hz[1]]
        return bool(at_top.sum() < _MOST_ENERGY_AT_TOP * energy.sum())


def spectra(
    restored: Sequence[Restored], periods_s: Sequence[float], damping: float, rings_on: bool
) -> tuple[list[Spectrum], Spectrum | None]:
    """Returns each channel's pseudo-spectral acceleration, and the RotD50 if two horizontals can give one.

    With `rings_on` the ground is at rest after the record, and a slow oscillator may reach its peak only then.
    """
    shakers = [_Shaker(each.motion, rings_on) if each.motion else None for each in restored]
    pair = [index for index, each in enumerate(restored) if not each.channel.vertical]
    has_pair = len(pair) == 2 and all(shakers[index] for index in pair)
    between_deg = _between_deg(*(restored[index].channel for index in pair)) if has_pair else None
    by_channel: list[list[float | None]] = [[] for _ in restored]
    medians: list[float | None] = []
    for period_s in periods_s:
        responses = [each.response_g(period_s, damping) if each else None for each in shakers]
        for peaks, response in zip(by_channel, responses, strict=True):
            peaks.append(None if response is None else float(np.abs(response).max()))
        if between_deg is not None:
            first, second = (responses[index] for index in pair)
            medians.append(None if first is None or second is None else rotd50(first, second, between_deg))
    return list(map(tuple, by_channel)), None if between_deg is None else tuple(medians)


def _finer(rate_hz: float, period_s: float) -> int:
    """The points to a sample at which the oscillator is driven. Few values are used, so that periods share traces."""
    is_short = period_s * max(rate_hz, _LEAST_RATE_HZ) < _LEAST_POINTS_A_CYCLE
    wanted_hz = _POINTS_A_SHORT_CYCLE / period_s if is_short else _LEAST_RATE_HZ
    return min(1 << max(math.ceil(math.log2(wanted_hz / rate_hz) - 0.01), 0), _MOST_FINER)


def _between_deg(first: Channel, second: Channel) -> float | None:
    """The angle between two horizontals, which is a right angle unless both azimuths are known."""
    if first.azimuth_deg is None or second.azimuth_deg is None:
        return 90
    between_deg = second.azimuth_deg - first.azimuth_deg
    if not between_deg and {component(first.code), component(second.code)} == {"N", "E"}:
        return 90  # some inventories have 0 for every azimuth
    return between_deg if abs(math.sin(math.radians(between_deg))) >= _LEAST_SINE else None

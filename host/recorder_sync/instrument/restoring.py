"""Turns a channel's counts back into ground motion. An event's peaks and a record's shaking both come from here."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from recorder_sync.instrument.continuation import continued
from recorder_sync.instrument.design import high_pass_hz
from recorder_sync.instrument.mended import Mended
from recorder_sync.instrument.response import Response
from recorder_sync.instrument.tilt import without_tilt

_LOWEST_HZ = 0.2
_LOWEST_IN_STRONG_MOTION_HZ = 0.05  # a near-fault pulse lasts up to 10 s
_STRONG_SIGNAL_TO_NOISE = 200  # below it, an accelerometer's integrated noise would add to the velocity
_STRONG_M_S = 0.01  # far above any sensor's noise, for a record that has no quiet to show its own
_BELOW_NATURAL = 5  # a geophone is restored down to its natural frequency over this; lower is mostly noise
_BELOW_NATURAL_IN_STRONG_MOTION = 10
_STRONG_FOR_A_GEOPHONE_M_S = 0.001  # if it is also clear of the noise
_HIGHEST_OF_RATE = 0.4
_END_OF_RAMP = 1.125  # times the band's top
_MOST_ABOVE_BAND = 0.25  # of the largest swing; with more, the band goes on to half of the rate
_BURST = 20  # a peak over its median, which neither noise nor mains hum reaches
_MOST_LIFT = 25  # of what an analogue low-pass filter has taken away
_FADE_S = 1.0
_SURE_ABOVE_BAND = 2.5  # times the band's lowest frequency, which is half a geophone's natural frequency
_FINER = 4  # points to a sample, so that a crest between two samples is not missed


@dataclass(frozen=True, eq=False)
class GroundMotion:
    """Motion within `band_hz`. Its traces go on before and after the `measured` frames, until the filter is at rest."""

    frequency_hz: NDArray[np.float64]
    acceleration_spectrum: NDArray[np.complex128]
    frames: int
    measured: slice
    is_known: NDArray[np.bool_]  # for each measured frame
    is_unsure: NDArray[np.bool_]  # likewise
    rate_hz: float
    band_hz: tuple[float, float]

    def acceleration_m_s2(self, finer: int = 1) -> NDArray[np.float64]:
        """Returns the trace with `finer` points to a sample."""
        return finer * np.fft.irfft(self.acceleration_spectrum, finer * self.frames)

    @cached_property
    def pga_m_s2(self) -> float:
        return self._peak(self.acceleration_spectrum, self.is_known)

    @cached_property
    def pgv_m_s(self) -> float:
        """Beside a break in the shaking, a geophone's longest periods would be a guess, and are left out."""
        spectrum = np.append(0, self.acceleration_spectrum[1:] / (2j * math.pi * self.frequency_hz[1:]))
        shorter = spectrum * _flat_within(self.frequency_hz, _SURE_ABOVE_BAND * self.band_hz[0], self.rate_hz)
        return max(
            self._peak(spectrum, self.is_known & ~self.is_unsure), self._peak(shorter, self.is_known & self.is_unsure)
        )

    def _peak(self, spectrum: NDArray[np.complex128], among: NDArray[np.bool_]) -> float:
        if not among.any():
            return 0.0
        by_frame = np.fft.irfft(spectrum, _FINER * self.frames).reshape(-1, _FINER)[self.measured]
        return _FINER * float(np.abs(by_frame if among.all() else by_frame[among]).max())


def is_far_above_noise(peak: float, noise: float) -> bool:
    """Whether a Wood-Anderson peak is so clear that the long periods of its record can be trusted."""
    return peak > _STRONG_SIGNAL_TO_NOISE * noise


def restore(
    mended: Mended, count_shift: int, response: Response, rate_hz: float, is_clear: bool, is_clipped: bool = False
) -> GroundMotion:
    """Removes the response. The band reaches to longer periods if the motion `is_clear` of the noise, or is strong.

    That of a geophone which `is_clipped` does not, since clipping makes slow waves that would be lifted with the rest.
    """
    counts, fade = mended.counts * 2.0**count_shift, round(_FADE_S * rate_hz)
    if response.motion == "acceleration" and mended.is_known.all():
        counts = without_tilt(counts, rate_hz)
    narrow_hz, wide_hz = _lowest_hz(response)
    is_known, is_lifted = mended.is_known[mended.start :], narrow_hz > _LOWEST_HZ
    counts = continued(counts, mended.is_known, fade, integrals=2 if is_lifted else 1)
    is_unsure = mended.near_loud_edges(rate_hz, 1 / narrow_hz) if is_lifted else np.zeros_like(is_known)
    is_fast = _shakes_above_band(mended, counts, fade)
    high_hz = _highest_hz(response, (0.5 if is_fast else _HIGHEST_OF_RATE) * rate_hz)

    def down_to(low_hz: float) -> GroundMotion:
        band_hz, pad = (low_hz, high_hz), round(max(5, 1 / low_hz) * rate_hz)
        frames = fast_length(len(counts) + 2 * pad)
        frequency_hz = np.fft.rfftfreq(frames, 1 / rate_hz).astype(np.float64)
        spectrum = np.fft.rfft(np.pad(counts, (pad, 0)), frames) * _inverse(response, band_hz, frames, rate_hz)
        measured = slice(pad + fade + mended.start, pad + fade + len(mended.counts))
        return GroundMotion(frequency_hz, spectrum, frames, measured, is_known, is_unsure, rate_hz, band_hz)

    if is_clipped and is_lifted:
        return down_to(narrow_hz)
    if is_clear and wide_hz == _LOWEST_IN_STRONG_MOTION_HZ:
        return down_to(wide_hz)
    narrow, strong_m_s = down_to(narrow_hz), _STRONG_FOR_A_GEOPHONE_M_S if is_clear else _STRONG_M_S
    is_wide = wide_hz != narrow_hz and not is_unsure.any() and narrow.pgv_m_s > strong_m_s
    return down_to(wide_hz) if is_wide else narrow


def _shakes_above_band(mended: Mended, continued_counts: NDArray[np.float64], fade: int) -> bool:
    """Whether the usual band would take much out of the shaking that the samples show, as of a close blast."""
    frames, own = fast_length(len(continued_counts)), slice(fade, fade + len(mended.counts))
    above = np.interp(np.fft.rfftfreq(frames), [_HIGHEST_OF_RATE, _END_OF_RAMP * _HIGHEST_OF_RATE], [0, 1])
    lost = np.abs(np.fft.irfft(np.fft.rfft(continued_counts, frames) * above, frames)[own])
    swing, usual = np.abs(continued_counts[own][mended.start :]).max(), np.median(lost[mended.is_known])
    return bool(lost[mended.start :].max() > max(_MOST_ABOVE_BAND * swing, _BURST * usual))


@lru_cache(maxsize=1024)
def _lowest_hz(response: Response) -> tuple[float, float]:
    """Where the band begins for weak motion, and for strong motion."""
    natural_hz, _ = response.pendulum or (0, 0)
    lowest_hz = _LOWEST_IN_STRONG_MOTION_HZ if high_pass_hz(response) < _LOWEST_IN_STRONG_MOTION_HZ else _LOWEST_HZ
    return max(_LOWEST_HZ, natural_hz / _BELOW_NATURAL), max(lowest_hz, natural_hz / _BELOW_NATURAL_IN_STRONG_MOTION)


@lru_cache(maxsize=1024)
def _highest_hz(response: Response, most_hz: float) -> float:
    frequency_hz = np.linspace(0, most_hz, 41)[1:]
    gain = response.gain(frequency_hz)
    return float(frequency_hz[gain * _MOST_LIFT >= gain.max()][-1])


@lru_cache(maxsize=8)  # a sensor's channels mostly share one
def _inverse(response: Response, band_hz: tuple[float, float], frames: int, rate_hz: float) -> NDArray[np.complex128]:
    """The m/s² for a count at each frequency of a spectrum, which is flat within the band and has no delay."""
    frequency_hz = np.fft.rfftfreq(frames, 1 / rate_hz)[1:].astype(np.float64)
    s = 2j * math.pi * frequency_hz
    phase = sum(np.angle(s - zero) for zero in response.zeros) - sum(np.angle(s - pole) for pole in response.poles)
    counts_per_m_s2 = response.gain(frequency_hz) * np.exp(1j * phase) / (1 if response.motion == "acceleration" else s)
    return np.append(0j, _flat_within(frequency_hz, *band_hz) / counts_per_m_s2)


def _flat_within(frequency_hz: NDArray[np.float64], low_hz: float, high_hz: float) -> NDArray[np.float64]:
    ramp = np.interp(frequency_hz, [low_hz / 2, low_hz, high_hz, _END_OF_RAMP * high_hz], [0, 1, 1, 0])
    return np.asarray(np.sin(math.pi / 2 * ramp) ** 2)


# SciPy has this, but loading it takes much of the second that a review has.
def fast_length(least: int) -> int:
    """Returns the first length from `least` that has no prime factor over 5."""
    odd_parts = (
        3**threes * 5**fives for threes in range(least.bit_length()) for fives in range(least.bit_length() // 2 + 1)
    )
    return int(min(odd << ((least - 1) // odd).bit_length() for odd in odd_parts))

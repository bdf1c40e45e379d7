"""The ground motion of large earthquakes, and what a Wood-Anderson and some sensors make of it.

All of it is done on spectra in NumPy, and shares no code with the filters that it tests.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Transfer = Callable[[NDArray[np.complex128]], NDArray[np.complex128]]  # of s, from acceleration

LEAD_S = 20.0
_LENGTH_S = 160.0
_PADDING = 16  # times the length, for a 120 s sensor to come to rest before the transform wraps round


def _swing(s: NDArray[np.complex128], natural_hz: float, damping: float) -> NDArray[np.complex128]:
    natural = 2 * np.pi * natural_hz
    return np.asarray(1 / (s**2 + 2 * damping * natural * s + natural**2))


def accelerometer(s: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return np.ones_like(s)


def seismometer(natural_hz: float, damping: float = 0.707) -> Transfer:
    """A sensor that gives m/s above its natural frequency."""
    return lambda s: s * _swing(s, natural_hz, damping)


@dataclass(frozen=True)
class Shaking:
    acceleration_m_s2: Floats
    rate_hz: float

    def through(self, transfer: Transfer) -> Floats:
        length = len(self.acceleration_m_s2)
        s = 2j * np.pi * np.fft.rfftfreq(_PADDING * length, 1 / self.rate_hz)
        return np.fft.irfft(np.fft.rfft(self.acceleration_m_s2, _PADDING * length) * transfer(s))[:length]

    def wood_anderson_nm(self, damping: float = 0.8) -> float:
        """The peak on a Wood-Anderson of magnification 1, with no high-pass."""
        return 1e9 * float(np.abs(self.through(lambda s: _swing(s, 1.25, damping))).max())


def _times_s(rate_hz: float) -> Floats:
    return np.arange(round(_LENGTH_S * rate_hz)) / rate_hz - LEAD_S


def _from_velocity(velocity_m_s: Floats, rate_hz: float) -> Shaking:
    return Shaking(np.gradient(velocity_m_s) * rate_hz, rate_hz)


def pulse_period_s(magnitude: float) -> float:
    """A near-fault pulse lasts 0.4 s at M 5, and 7 s at M 7.5."""
    return float(10 ** (0.5 * magnitude - 2.9))


def near_field_pulse(magnitude: float, phase_deg: float, rate_hz: float) -> Shaking:
    """A pulse of 0.5 m/s: a cosine under a raised cosine of one and a half periods."""
    cycles = _times_s(rate_hz) / pulse_period_s(magnitude) - 0.75
    window = np.where(np.abs(cycles) < 0.75, np.cos(np.pi * cycles / 1.5) ** 2, 0)
    return _from_velocity(0.5 * window * np.cos(2 * np.pi * cycles + np.radians(phase_deg)), rate_hz)


def fling(magnitude: float, rate_hz: float) -> Shaking:
    """A one-sided pulse of 0.5 m/s, which leaves the ground displaced."""
    cycles = np.clip(_times_s(rate_hz) / pulse_period_s(magnitude), 0, 1)
    return _from_velocity(0.5 * np.sin(np.pi * cycles) ** 2, rate_hz)


def surface_waves(period_s: float, rate_hz: float) -> Shaking:
    """Five cycles of 1 cm/s."""
    cycles = np.clip(_times_s(rate_hz) / period_s, 0, 5)
    return _from_velocity(0.01 * np.sin(np.pi * cycles / 5) ** 2 * np.sin(2 * np.pi * cycles), rate_hz)


def random_shaking(magnitude: float, distance_km: float, seed: int, rate_hz: float) -> Shaking:
    """Windowed noise with the spectrum of a Brune source of 5 MPa, through Q = 180 f^0.45 and a kappa of 0.04 s."""
    moment_n_m, speed_m_s = 10 ** (1.5 * magnitude + 9.1), 3500
    corner_hz = 0.49 * speed_m_s * (5e6 / moment_n_m) ** (1 / 3)
    elapsed = np.maximum(_times_s(rate_hz), 0) / (0.4 * (1 / corner_hz + 0.05 * distance_km))
    noise = np.random.default_rng(seed).normal(size=len(elapsed)) * elapsed**1.25 * np.exp(-1.25 * elapsed)
    hz, spectrum = np.fft.rfftfreq(len(noise), 1 / rate_hz), np.fft.rfft(noise)
    source = 0.78 * moment_n_m / (4 * np.pi * 2800 * speed_m_s**3) * (2 * np.pi * hz) ** 2 / (1 + (hz / corner_hz) ** 2)
    path = np.exp(-np.pi * (hz**0.55 * distance_km / (180 * 3.5) + 0.04 * hz)) / (1e3 * distance_km)
    return Shaking(np.fft.irfft(spectrum / np.sqrt(np.mean(np.abs(spectrum) ** 2)) * source * path) * rate_hz, rate_hz)

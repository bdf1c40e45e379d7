"""The response of a damped oscillator to ground acceleration, and its median over horizontal directions."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

_ANGLES = np.radians(np.arange(180))
_DIRECTIONS = np.column_stack((np.cos(_ANGLES), np.sin(_ANGLES)))
_POINTS_AT_ONCE = 4096


def pseudo_acceleration(
    acceleration: NDArray[np.float64], rate_hz: float, period_s: float, damping: float
) -> NDArray[np.float64]:
    """Returns the oscillator's displacement times its angular frequency squared, in the unit of `acceleration`.

    It starts at rest, and is exact for input that is linear between samples, as in Nigam and Jennings (1969).
    """
    from scipy.signal import lfilter  # slow to load

    angular = 2 * math.pi / period_s
    root = angular * complex(-damping, math.sqrt(1 - damping**2)) / rate_hz
    pole, growth = cmath.exp(root), complex(np.expm1(root))
    # One complex mode takes this much of the present sample, and of the last. The displacement is its imaginary part.
    present = (growth - root) / root**2
    last = growth / root - present
    zeros = np.imag([present, last - present * pole.conjugate(), -last * pole.conjugate()])
    gain = -((angular / rate_hz) ** 2) / root.imag
    return np.asarray(lfilter(gain * zeros, [1, -2 * pole.real, abs(pole) ** 2], acceleration))


def rotd50(first: NDArray[np.float64], second: NDArray[np.float64], between_deg: float = 90) -> float:
    """Returns the median over directions of the peak of two horizontal traces (Boore, 2010).

    `between_deg` is the angle from the first one's direction to the second's.
    """
    between = math.radians(between_deg)
    across = (second - first * math.cos(between)) / math.sin(between)
    # A few outlying points give a floor under the median, and no point nearer the centre than that can matter.
    outlying = [np.argmax(np.abs(each)) for each in (first, across, first + across, first - across)]
    peaks = np.abs(_DIRECTIONS @ [first[outlying], across[outlying]]).max(axis=1)
    kept = np.flatnonzero(first**2 + across**2 > np.sort(peaks)[len(peaks) // 2 - 1] ** 2)
    for at in range(0, len(kept), _POINTS_AT_ONCE):
        some = kept[at : at + _POINTS_AT_ONCE]
        peaks = np.maximum(peaks, np.abs(_DIRECTIONS @ [first[some], across[some]]).max(axis=1))
    return float(np.median(peaks))

"""Designs the anti-alias filters behind which a board decimates its converter's 1000 frames a second.

A filter is symmetric, and is given as its half: from the outermost tap to the centre one, which is halved.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import firls, remez

from recorder_shared.hardware import ADC_RATE_HZ

_DELAY_FRAMES = 16  # of the output
_PASS, _STOP = 0.4, 0.6  # of the output rate; what lies between can alias only to above the passband
_STOP_WEIGHT = 300
# The two stages' delays, in frames at the rate between them. Together they are _DELAY_FRAMES of the output.
_FIRST_DELAY_FRAMES, _HALF_BAND_DELAY_FRAMES = 5, 27


def decimation_taps_q18(rate_hz: int) -> list[int]:
    """Returns the one filter that does it all, which is what a board of release 0.1.0 runs."""
    return _flattening_filter(_DELAY_FRAMES * ADC_RATE_HZ // rate_hz, rate_hz, _STOP * rate_hz)


def decimation_stages_q18(rate_hz: int) -> list[list[int]] | None:
    """Returns two filters that do the same in half the work, or None if there is no whole rate for the first to give.

    The first may be short, since it leaves twice the rate. The second is a half-band filter, whose every other tap is
    zero.
    """
    first_factor, rest = divmod(ADC_RATE_HZ, 2 * rate_hz)
    if rest or first_factor == 1:
        return None
    half_band = np.zeros(2 * _HALF_BAND_DELAY_FRAMES + 1)
    half_band[::2] = remez(_HALF_BAND_DELAY_FRAMES + 1, [0, _PASS], [1], fs=1)
    half_band[_HALF_BAND_DELAY_FRAMES] = 1
    return [
        _flattening_filter(_FIRST_DELAY_FRAMES * first_factor, rate_hz, (2 - _STOP) * rate_hz),
        _half_q18(half_band),
    ]


def _flattening_filter(half: int, rate_hz: int, stop_hz: float) -> list[int]:
    """Returns a filter at the converter's rate, whose passband makes up for the converter's own droop."""
    edges_hz = np.linspace(0, _PASS * rate_hz, 41).repeat(2)[1:-1]
    # An ADS131M04 at OSR 4096 is a sinc3 that gives 4 kHz, and then a mean of four.
    droop = np.sinc(edges_hz / 4000) ** 2 * np.sinc(edges_hz / ADC_RATE_HZ)
    bands_hz, gains = [*edges_hz, stop_hz, ADC_RATE_HZ / 2], [*(1 / droop), 0, 0]
    return _half_q18(firls(2 * half + 1, bands_hz, gains, weight=[1] * 40 + [_STOP_WEIGHT], fs=ADC_RATE_HZ))


def _half_q18(taps: NDArray[np.float64]) -> list[int]:
    """Rounds the taps so that the gain is exactly 1."""
    outer = [round(tap * 2**18) for tap in taps[: len(taps) // 2] / taps.sum()]
    return [*outer, 2**17 - sum(outer)]

"""Designs the anti-alias filter behind which a board decimates its converter's 1000 frames a second."""

import numpy as np
from scipy.signal import firls

from recorder_shared.hardware import ADC_RATE_HZ

_DELAY_FRAMES = 16  # of the output
_PASS, _STOP = 0.4, 0.6  # of the output rate; what lies between can alias only to above the passband
_STOP_WEIGHT = 300


def decimation_taps_q18(rate_hz: int) -> list[int]:
    """Returns half of a symmetric filter: from the outermost tap to the centre one, which is halved.

    The passband makes up for the converter's own droop.
    """
    half = _DELAY_FRAMES * ADC_RATE_HZ // rate_hz
    edges_hz = np.linspace(0, _PASS * rate_hz, 41).repeat(2)[1:-1]
    # An ADS131M04 at OSR 4096 is a sinc3 that gives 4 kHz, and then a mean of four.
    droop = np.sinc(edges_hz / 4000) ** 2 * np.sinc(edges_hz / ADC_RATE_HZ)
    bands_hz, gains = [*edges_hz, _STOP * rate_hz, ADC_RATE_HZ / 2], [*(1 / droop), 0, 0]
    taps = firls(2 * half + 1, bands_hz, gains, weight=[1] * 40 + [_STOP_WEIGHT], fs=ADC_RATE_HZ)
    outer = [round(tap * 2**18) for tap in taps[:half] / taps.sum()]
    return [*outer, 2**17 - sum(outer)]

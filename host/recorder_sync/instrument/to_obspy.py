"""Turns our responses into ObsPy's, for StationXML."""

import math
from typing import Any

import numpy as np

from recorder_sync.instrument.response import PASSBAND_HZ, Response

_UNITS = {"velocity": "M/S", "acceleration": "M/S**2"}


def obspy_response(response: Response) -> Any:
    """Returns the response as one stage of poles and zeros.

    A swept polynomial cannot be such a stage. It gives its mean gain, and the stage's description states the error.
    """
    from obspy.core import inventory

    def shape(frequency_hz: Any) -> Any:
        s = 2j * math.pi * np.asarray(frequency_hz)[..., None]
        return np.abs(s - np.array(response.zeros)).prod(axis=-1) / np.abs(s - np.array(response.poles)).prod(axis=-1)

    gain, description = float(response.gain(PASSBAND_HZ)), None
    if response.polynomial:
        band_hz = np.geomspace(*response.polynomial_hz, 40)
        gains = response.gain(band_hz) * shape(PASSBAND_HZ) / shape(band_hz)
        gain = float(np.exp(np.log(gains).mean()))
        description = (
            f"stands for a swept gain polynomial, from which it is up to {np.abs(gains / gain - 1).max():.1%} off"
        )
    units = _UNITS[response.motion], "count"
    stage = inventory.PolesZerosResponseStage(
        1,
        gain,
        PASSBAND_HZ,
        *units,
        "LAPLACE (RADIANS/SECOND)",
        PASSBAND_HZ,
        list(response.zeros),
        list(response.poles),
        normalization_factor=1 / float(shape(PASSBAND_HZ)),
        description=description,
    )
    overall = inventory.InstrumentSensitivity(gain, PASSBAND_HZ, *units)
    return inventory.Response(instrument_sensitivity=overall, response_stages=[stage])

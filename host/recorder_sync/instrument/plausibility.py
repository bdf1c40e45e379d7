"""Whether a response can be that of a real sensor and digitiser, on a channel with this code."""

import math
from dataclasses import replace

import numpy as np

from recorder_sync.instrument.channel_codes import instrument_letter
from recorder_sync.instrument.response import PASSBAND_HZ, Response

# By itself, a seismometer gives at most 20,000 V per m/s, and an accelerometer about 40 V per g.
_MOST_VOLTS = {"velocity": 2.5e4, "acceleration": 50.0}
# In counts per m/s² or per m/s. A 24-bit accelerometer with a range of 0.25 g has 3.4e6; most seismometers, over 1e8.
_MOST_FOR_AN_ACCELEROMETER = 5e7
_MOST_COUNTS = 1e14  # at which 32 bits would clip at 0.02 mm/s
_SLOWEST_GEOPHONE_HZ = 0.6
_UNITS = {"velocity": "m/s", "acceleration": "m/s²"}


def usual_motion(channel: str, sensitivity: float) -> str:
    """Returns what a sensor measures if nothing is known of it but its channel's code and its sensitivity."""
    is_accelerometer = instrument_letter(channel) == "N" and sensitivity <= _MOST_FOR_AN_ACCELEROMETER
    return "acceleration" if is_accelerometer else "velocity"


def doubt_about_gain(response: Response) -> str:
    """If no sensor and digitiser have such a gain in counts, returns that in words."""
    if response.sensitivity == 1:
        return "its sensitivity of 1 is a placeholder"
    gain = float(response.gain([1, PASSBAND_HZ, 30]).max())
    if gain > _MOST_COUNTS:
        return (
            f"its gain of {gain:.3g} per {_UNITS[response.motion]} is too high, as if metres were labelled nanometres"
        )
    if gain > _MOST_VOLTS[response.motion]:
        return ""
    return f"its gain of {gain:.3g} per {_UNITS[response.motion]} looks like a sensor's volts, without the digitiser"


def check_against_code(response: Response, channel: str) -> str:
    """Returns a remark if the channel's code is for another kind of sensor, but the gain bears the response out.

    Raises ValueError if the two disagree and nothing shows which of them is right.
    """
    letter, is_accelerometer = instrument_letter(channel), _is_flat_to_acceleration(response)
    if letter == "N" and not is_accelerometer:
        conflict = "its code is an accelerometer's, but its response is to velocity"
        is_borne_out = response.pendulum or _gain(response, derivatives=1) > _MOST_FOR_AN_ACCELEROMETER
    elif letter in ("H", "P") and is_accelerometer:
        conflict = "its code is a seismometer's, but its response is flat to acceleration"
        is_borne_out = _gain(response, derivatives=2) <= _MOST_FOR_AN_ACCELEROMETER
    elif letter != "N" and _is_geophone_labelled_acceleration(response):
        raise ValueError("its poles and zeros are a geophone's, but its units are those of acceleration")
    elif letter == "L" and is_accelerometer and _gain(response, derivatives=2) > _MOST_FOR_AN_ACCELEROMETER:
        raise ValueError("its gain is a seismometer's, but its units are those of acceleration")
    else:
        return ""
    if not is_borne_out:
        raise ValueError(conflict)
    return f"{conflict}; the response is used, since its gain suits such a sensor"


def _gain(response: Response, derivatives: int) -> float:
    """Returns the counts per m/s, or per m/s² with two derivatives, in the passband."""
    return float(1e9 * response.counts_per_nm(PASSBAND_HZ)) / (2 * math.pi * PASSBAND_HZ) ** derivatives


def _is_geophone_labelled_acceleration(response: Response) -> bool:
    pendulum = replace(response, motion="velocity").pendulum
    return response.motion == "acceleration" and bool(pendulum and pendulum[0] >= _SLOWEST_GEOPHONE_HZ)


def _is_flat_to_acceleration(response: Response) -> bool:
    """It goes by the shape, because any sensor's response may be written in either unit."""
    slopes = np.diff(np.log2(response.counts_per_nm([0.5, 1, 2, 4, 8])))
    return bool(np.all(np.abs(slopes - 2) < 0.3))

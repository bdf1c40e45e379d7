"""Known answers for the alarm's kernels, as in selftest.py. A board checks them at boot if it has levels."""

import math
from array import array

from recorder_firmware.alarm import meter_state
from recorder_firmware.selftest import expect
from recorder_shared.kernels.ground_motion import FIRST_METER, PEAKS, VOTED, watch_levels

_AMPLITUDE = 800_000
_OFFSET = -5_000_000  # which is also where this sensor clips
_PERIOD = 20
# With its poles far below the sine, this meter's velocity is half the sample in Q3, and its acceleration half the step.
_METER = (10, 1, 1, 0x4000, 0, 0, 0x4000, -0x4000, 0, 1000, _AMPLITUDE // 2, 2 * _AMPLITUDE)
_FIRST_EXCEEDED_AND_SECOND_IN_DOUBT = 0x301


def check_alarm() -> None:
    """Plays an offset, a spike and a sine, against a level by velocity and a higher one by acceleration."""
    table = {"channels": [_METER], "levels": 2, "by_velocity": 1, "votes": 1}
    meters, steady = meter_state(table, 8 * _PERIOD, -_OFFSET), array("i", [_OFFSET] * _PERIOD)
    sine = array("i", [_OFFSET + round(_AMPLITUDE * math.sin(2 * math.pi * n / _PERIOD)) for n in range(_PERIOD)])
    spiked = steady[:]
    spiked[5] = -_OFFSET
    for block in [steady] * 40 + [spiked, sine, sine]:
        frame = 0
        while frame < _PERIOD:
            frame = watch_levels(meters, block, frame, _PERIOD)
        expect("count of frames", frame, _PERIOD)
        expect("alarm's vote", meters[VOTED], _FIRST_EXCEEDED_AND_SECOND_IN_DOUBT if block is sine else 0)
    expect("acceleration", meters[FIRST_METER + PEAKS], 4 * _AMPLITUDE * math.sin(2 * math.pi / _PERIOD), 0.02)
    expect("velocity", meters[FIRST_METER + PEAKS + 1], 4 * _AMPLITUDE, 0.02)

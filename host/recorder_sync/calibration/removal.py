"""Takes the recorder's own pulses out of a record's samples."""

from itertools import islice

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.calibration.checks import Checker
from recorder_sync.calibration.fits import electronics_of, fits_of, unit_pulse
from recorder_sync.calibration.swing import Floats, Swing
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Pulse, Record

_LONGEST_PULSE_NS = 300 * SECOND_NS
_NEIGHBOURS = 4


def pulses_within(network: Network, record: Record, index: int, frames: int) -> Floats | None:
    """What pulses added to the first `frames` of a channel, in the board's counts; None if that is not known."""
    checker, description = Checker(network), record.setup.description
    channel_id = description.channel_id(index)
    added = np.zeros(frames)
    for pulse, at in checker.outwards(record.recorder, channel_id, record.summary.start_ns - _LONGEST_PULSE_NS):
        first = round((pulse.summary.start_ns - record.summary.start_ns) * record.setup.rate_hz / SECOND_NS)
        if first >= frames:
            break
        if pulse.end_ns < record.summary.start_ns or pulse.setup.rate_hz != record.setup.rate_hz:
            continue
        if not (swing := _best_known(network, checker, pulse, at)):
            return None
        shape = swing.natural_hz, swing.damping, swing.delay_s
        curve = unit_pulse(pulse, max(frames - first, pulse.summary.frames), electronics_of(network, pulse, at), shape)
        added[max(first, 0) :] += swing.size * curve[max(-first, 0) : frames - first]
    return added / 2.0**description.count_shift


def _best_known(network: Network, checker: Checker, pulse: Pulse, index: int) -> Swing | None:
    """A pulse that an earthquake spoiled is taken to have been like its neighbour in the same epoch."""
    channel_id = pulse.setup.description.channel_id(index)
    epoch = network.file.epoch(channel_id, pulse.time_ns)
    for backwards in (True, False):
        nearby = checker.outwards(pulse.recorder, channel_id, pulse.summary.start_ns + 1, backwards)
        for other, at in islice(nearby, _NEIGHBOURS):
            if epoch and epoch.covers(other.time_ns) and (swing := fits_of(network, other)[at]):
                return swing
    return None

"""A station with a calibration coil, whose gain has drifted since its epoch was written."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import ChannelSetup, Description, Site, design_setup
from recorder_sync.magnitude.method import Method
from recorder_sync.recorders.demo.synthetic import RATE_HZ, START_NS, ground_velocities
from recorder_sync.recorders.virtual.plans import Plan
from recorder_sync.recorders.virtual.process import Boot
from recorder_sync.recorders.virtual.sensor import Sensor

_CODE, _SITE = "PNH", Site(-37.38, 146.02)
_NATURAL_HZ, _DAMPING = 2.0, 0.7
_GAIN = 0.7
_GAINS_BEFORE = {4: 1, 3: 1, 2: 1, 1: _GAIN}  # by days before the earthquake; each is a boot, with its pulse
_BOOT_S = 14

ABOUT = (
    f"{_CODE} alone has a calibration coil. Its gain has fallen to {_GAIN} of its epoch's, so it reads"
    f" {-np.log10(_GAIN):.2f} low,\nand its pulses say so."
)


def drifted_plan(settings: Mapping[str, float], method: Method) -> Plan:
    """Returns what the virtual recorder of that station is to play."""
    sound = Sensor(noise_counts=3, current_a=1e-3).tuned(_NATURAL_HZ, _DAMPING)
    epoch = Epoch(Response.geophone(sound.generator_v_m_s * sound.counts_per_v, _NATURAL_HZ, _DAMPING))
    velocities = ground_velocities(_CODE, _SITE, np.random.default_rng(1994))
    channels = tuple(ChannelSetup(f"EH{component}", component == "Z", epoch) for component in velocities)
    description = Description("XX", _CODE, "", _SITE, channels, has_coil=True)
    terms = method.duration_scale.board_terms(description.station_id)
    setup = design_setup(description, round(RATE_HZ * 1e6), settings, method.scale.damping, terms)
    ground_nm_s = np.rint(np.column_stack(list(velocities.values())) * 1e9).astype(np.int32)

    def boot(days_before: int, frames: int, gain: float) -> Boot:
        sensors = [replace(sound, counts_per_v=gain * sound.counts_per_v)] * len(channels)
        ground = ground_nm_s[round(days_before * RATE_HZ) :][:frames]  # other noise each day
        return Boot(setup, START_NS - days_before * 86400 * SECOND_NS, ground, [(0, sensors)])

    boots = [boot(days, round(_BOOT_S * RATE_HZ), gain) for days, gain in _GAINS_BEFORE.items()]
    return Plan(f"XX.{_CODE}..EH", [*boots, boot(0, len(ground_nm_s), _GAIN)])

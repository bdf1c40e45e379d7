"""A station's state, from its latest pulses."""

from dataclasses import replace

import pytest

from recorder_sync.calibration.history import latest_checks, worst
from test_support.pulses import CHANNEL, FAINT
from test_support.vault import amplified, pulsed


@pytest.mark.parametrize(
    ("fault", "verdict", "words"),
    [
        (replace(FAINT, generator_v_m_s=-200), "reversed", "reversed"),
        (replace(FAINT, stuck=True), "dead", "stuck"),
        (replace(FAINT, generator_v_m_s=0), "dead", "disconnected"),
        (amplified(FAINT, 1.04), "changed", "gain x1.0"),
    ],
)
def test_a_faulty_sensor_is_named(network, fault, verdict, words):
    assert worst(latest_checks(network, "AAA").values()) is None
    pulsed(22, {0: [FAINT, FAINT], 12: [FAINT, fault]}, pulse_every_s=10).play().pull(network)
    found = worst(latest_checks(network, "XX.AAA").values())
    assert (found.channel_id, found.verdict) == ("XX.AAA..HHN", verdict)
    assert words in found.detail
    assert worst(latest_checks(network, CHANNEL).values()).verdict == "good"

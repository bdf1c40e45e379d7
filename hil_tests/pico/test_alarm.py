"""The alarm's pin, its note and its test, on the emulated Pico."""

import numpy as np
import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from test_support.pico.rig import quiet_ground
from test_support.pico.stations import add_geophones, installed_pico, new_card, shaking
from tools import bench_alarm

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("emulator")]

LEVELS = [{"name": "inspect", "pga_g": 0.005}, {"name": "blast", "pgv_mm_s": 3}]


def test_the_pin_switches_within_a_quarter_of_an_emulated_second():
    assert max(bench_alarm.relay_delays_s(250, 5)) < 0.25


@pytest.mark.parametrize("has_card", [True, False])
def test_a_power_cut_in_mid_shaking_keeps_the_note(cli, tmp_path, has_card):
    parts = {"card": new_card(tmp_path)} if has_card else {}
    with installed_pico(tmp_path, levels=LEVELS, signal=shaking(15, 3e6, decay_s=1), **parts) as pico:
        pico.at(15.5 if has_card else 16, pico.cut_power)
        pico.run(30)
        assert (pico.boots, len(pico.relay_switches)) == (2, 2)
        assert cli("pull", pico.uart_url, "--network", tmp_path / "network", "--json").json["errors"] == []
    with Network(tmp_path / "network", Reporter()) as network:
        (alarm,) = network.store.alarms.between()
    assert ([level.name for level in alarm.exceeded], alarm.relay, alarm.over) == (["inspect", "blast"], True, False)


def test_neither_a_pulse_nor_a_spike_switches_the_pin_but_the_test_does(cli, tmp_path):
    def spiked(times_s):
        return quiet_ground(times_s) + 8e6 * ((times_s > 20) & (times_s % 1.5013 < 0.001))[:, None]

    entry = {"coil": True, "rate_hz": 500}
    with add_geophones(installed_pico(tmp_path, entry, levels=LEVELS, signal=spiked, card=new_card(tmp_path))) as pico:
        pico.run(30)
        assert (len(pico.coil_switches), pico.relay_switches) == (2, [])
        outcome = cli("test-alarm", pico.port, "--network", tmp_path / "network", "--seconds", 2)
        assert "Its relay was switched on for 2 s." in outcome.out
        assert np.diff(pico.run(3).relay_switches) == pytest.approx([2], abs=0.15)
        assert pico.health()["free_heap_bytes"] > 30_000


def test_a_board_without_its_converter_claims_no_alarm_and_switches_nothing(cli, tmp_path):
    with installed_pico(tmp_path, levels=LEVELS) as pico:
        pico.adc.is_fitted = False
        error = cli("test-alarm", pico.run(8).port, "--network", tmp_path / "network").error
        assert ("watches for no alarm" in error, "ADC" in error, pico.relay_switches) == (True, True, [])

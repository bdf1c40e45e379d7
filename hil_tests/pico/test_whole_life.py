"""One emulated Pico, from a blank flash to a restart by its watchdog, through the commands that users run."""

import time

import obspy
import pytest

from test_support.pico.emulated import EmulatedPico
from test_support.pico.gps import Gps
from test_support.pico.stations import add_geophones, new_card, notes, shaking, write_network


def test_a_blank_pico_is_flashed_pulsed_shaken_pulled_and_restarted(cli, tmp_path, emulator):
    start_s = int(time.time())
    network = "--network", write_network(tmp_path / "network", {"coil": True})
    with add_geophones(EmulatedPico(tmp_path / "pico", gps=Gps(start_s), card=new_card(tmp_path))) as pico:
        assert cli("flash", pico.run(1).port, *network, "--json").json["architecture"] == "armv6m"
        costs, boots = pico.measure(), pico.boots
        while len(pico.coil_switches) < 2:
            pico.run(1)
        onset_s = pico.now_s + 12
        pico.run(3).adc.signal = shaking(onset_s)
        pull = cli("pull", pico.run_until(onset_s + 12).uart_url, *network, "--json").json
        health = pico.health()
        assert (health["gps"], health["storage"], health["overrun_ms"], pico.boots) == ("locked", "card", 0, boots)
        assert costs.absence_less_erase_s < 0.2
        pico.at(0, lambda: pico.stall(8.1))
        assert ("crash", "the watchdog fired") in notes(pico.run(12))
    (record,) = pull["records"]
    assert [each["natural_hz"] for each in pull["pulses"]] == pytest.approx([4.5] * 3, rel=0.01)
    assert obspy.UTCDateTime(record["onset"]).timestamp == pytest.approx(start_s + onset_s, abs=0.02)
    assert record["channels"][0]["peak_counts"] == pytest.approx(2700, abs=100)
    first = obspy.read(network[1] / record["waveform"])[0].stats.starttime
    assert obspy.UTCDateTime(record["onset"]) - first == pytest.approx(10, abs=0.2)

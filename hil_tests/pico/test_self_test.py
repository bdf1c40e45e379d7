"""The self-test and the live trace, on the emulated Pico."""

import time

import numpy as np
import pytest

from test_support.pico.gps import Gps
from test_support.pico.ramp import START_S, with_ramp
from test_support.pico.rig import quiet_ground
from test_support.pico.stations import add_geophones, installed_pico, new_card, shaking

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("emulator")]


def sheet(cli, pico, *options):
    outcome = cli("self-test", pico.port, "--json", *options)
    outcome.status, status = 0, outcome.status
    assert status == (not outcome.json["passed"])
    return {line["check"]: (line["passed"], line["detail"]) for line in outcome.json["checks"]}


def test_a_sound_board_passes_its_self_test_and_reports_its_health(cli, tmp_path):
    options = {"gps": Gps(int(time.time())), "card": new_card(tmp_path)}
    options |= {"analogue_v": {26: 12.6 / 11}, "temperature_c": -5}
    with add_geophones(installed_pico(tmp_path, {"coil": True, "supply_ratio": 11}, **options)) as pico:
        lines = sheet(cli, pico.run(18), "--network", tmp_path / "network")
        assert sheet(cli, pico)["pulse"][0] is None
        health = cli("health", pico.uart_url, "--network", tmp_path / "network", "--json").json["health"]
    assert {name.split()[0] for name in lines} == {"ADC", "noise", "pulse", "PPS", "storage"}
    assert all(passed for passed, _ in lines.values()), lines
    assert "4.50 Hz, damping 0.70, gain 1.000" in lines["pulse EHN"][1]
    assert (health["supply_v"], health["temperature_c"]) == pytest.approx((12.6, -5), abs=0.3)
    assert (health["satellites"], health["triggers"], health["storage"]) == (9, 0, "card")
    assert "supply_v" in cli("health", "DAM", "--stored", "--network", tmp_path / "network").out


def test_the_self_test_names_each_fault(cli, tmp_path):
    gps = Gps(START_S)
    gps.has_pps = False

    def signal(times_s):
        return quiet_ground(times_s) * [1, 0, 1] + [0, 0, 9e4] * np.sin(100 * np.pi * times_s[:, None])

    with installed_pico(tmp_path, {"coil": True, "card": True}, gps=gps, signal=signal) as pico:
        lines = sheet(cli, pico.run(15), "--network", tmp_path / "network")
    assert (lines["ADC"][0], lines["noise EHZ"][0]) == (True, True)
    causes = {"noise EHN": "too still", "noise EHE": "hum", "pulse EHZ": "dead", "PPS": "no PPS", "storage": "no card"}
    assert {name: (lines[name][0], cause in lines[name][1]) for name, cause in causes.items()} == dict.fromkeys(
        causes, (False, True)
    )


def test_the_live_trace_shows_a_tap_and_each_sample_once(cli, tmp_path):
    with installed_pico(tmp_path, signal=with_ramp(shaking(4, 50_000)), speed=1) as pico:
        rows = [line.split() for line in cli("trace", pico.run(3).port, "--seconds", 1.5).out.splitlines()[1:]]
        pieces = cli("trace", pico.uart_url, "--seconds", 0.5, "--json").json["pieces"]
    swings = [abs(int(row[1])) for row in rows]
    assert (len(rows), swings[0] < 100, max(swings) > 40_000) == (15, True, True)
    assert set(np.diff([sample for piece in pieces for sample in piece["samples"][2]])) <= {399, 400, 401}


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"identity": 0x2203}, "its ID is 2203"), ({"is_fitted": False}, "does not answer"), ({"stops_at_s": 0}, "DRDY")],
)
def test_a_board_without_its_adc_still_answers(cli, tmp_path, change, cause):
    with installed_pico(tmp_path) as pico:
        vars(pico.adc).update(change)
        passed, detail = sheet(cli, pico.run(3))["ADC"]
        assert "no samples" in cli("trace", pico.port).error
        assert pico.running == {"state_machines": 0, "dma_channels": 0}  # which would write to memory that is freed
    assert (passed, cause in detail) == (False, True)

"""Cards of every kind, on the emulated Pico."""

import obspy
import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from test_support.pico.gps import Gps
from test_support.pico.ramp import RAMP, START_S, is_unbroken, pulled, with_ramp, worst_error_s
from test_support.pico.stations import installed_pico, new_card, shaking
from test_support.quakes import SITES, Quake, board

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("emulator")]


@pytest.mark.parametrize("kind", ["SDSC", "version 1"])
def test_old_cards_work_and_a_bit_flipped_on_the_wire_is_read_again(cli, tmp_path, kind):
    with installed_pico(tmp_path, signal=with_ramp(shaking(14)), card=new_card(tmp_path, kind)) as pico:
        pico.card.spoil_every = 7
        _, stream = pulled(cli, pico.run(25))
        assert pico.health()["storage"] == "card"
    assert is_unbroken(stream)


def test_a_card_is_imported_once_and_gives_any_window(cli, tmp_path):
    options = {"signal": with_ramp(shaking(14)), "gps": Gps(START_S), "card": new_card(tmp_path)}
    window = "--network", tmp_path / "network", "--start", "2026-12-24 00:00:12", "--seconds", 3, "--output"
    with installed_pico(tmp_path, **options) as pico:
        pico.run(28)
        assert cli("window", pico.port, *window, tmp_path / "link.mseed").status == 0
        (first,) = cli("import", pico.card.path, "--network", tmp_path / "network", "--json").json["records"]
        assert "1 record and 0 pulses on the card, 0 new" in cli("import", pico.card.path, *window[:2]).out
        again, stream = pulled(cli, pico)
    assert (first["new"], again["new"], first["waveform"]) == (True, False, again["waveform"])
    assert cli("window", "--card", pico.card.path, *window, tmp_path / "card.mseed").status == 0
    assert (tmp_path / "card.mseed").read_bytes() == (tmp_path / "link.mseed").read_bytes()
    (ramp,) = obspy.read(tmp_path / "card.mseed").select(channel="EHE")
    assert ramp.data[0] <= 12 * RAMP < 15 * RAMP <= ramp.data[-1] + 400
    assert worst_error_s([ramp, *stream]) < 0.001
    assert (
        "holds nothing"
        in cli("window", "--card", pico.card.path, *window[:3], "2026-12-25 00:00:00", *window[4:], "x").error
    )


def test_an_import_takes_the_window_of_a_neighbour_s_trigger_from_the_ring_once(cli, tmp_path):
    with installed_pico(tmp_path, gps=Gps(START_S), card=new_card(tmp_path)) as pico:
        pico.run(40)
    folder = tmp_path / "network"
    with Network(folder, Reporter()) as network:
        board("EST", [Quake(18, 0.5, *SITES["EST"][:2], coda_s=1)], 30).pull(network)
    said = [cli("import", pico.card.path, "--network", folder).out for _ in range(2)]
    assert ["1 window" in each for each in said] == [True, False]
    with Network(folder, Reporter()) as network:
        (window,) = (each for each in network.store.recordings_around(0, 2**62) if not each.triggered)
    assert window.summary.start_ns / 1e9 < START_S + 18 < START_S + 25 < window.end_ns / 1e9


def test_a_card_that_holds_its_output_low_until_it_is_reset_is_used(tmp_path):
    with installed_pico(tmp_path, card=new_card(tmp_path)) as pico:
        pico.card.is_low_until_reset = True
        health = pico.run(8).health()
    assert (health["storage"], health["fault"]) == ("card", "")


def test_a_card_whose_output_is_stuck_low_is_named_and_costs_no_restart(tmp_path):
    with installed_pico(tmp_path, card=new_card(tmp_path)) as pico:
        pico.card.exchange = lambda data, *_: bytes(len(data))
        health = pico.run(6).health()
    assert (pico.boots, health["storage"], "no card answers" in health["fault"]) == (1, "flash", True)

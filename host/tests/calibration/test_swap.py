"""New epochs from a sensor's parts or from a response file."""

import io
import math

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Inventory
from obspy.core.inventory import Network as ObspyNetwork
from obspy.core.util import get_example_file
from obspy.io.xseed import Parser
from scipy.signal import butter, freqs

from recorder_sync.instrument.to_obspy import obspy_response
from test_support.pulses import epochs
from test_support.signals import flat_response, pendulum, station

HZ = np.array([0.3, 1, 3, 10, 25])
GEOPHONE = "--sensitivity 5e8 --natural-hz 4.5 --damping 0.6"


def test_a_swap_ends_the_old_epoch_keeps_comments_and_lists_what_changes(on_record, network):
    path = network.folder / "network.toml"
    path.write_text(path.read_text().replace('channel = "XX.AAA..HHZ"', '# mine\nchannel = "XX.AAA..HHZ"  # too'))
    assert on_record(f"instrument swap AAA --start 2027-01-01 {GEOPHONE}").json["changes"] == []
    found = on_record(f"instrument swap AAA --start 2026-12-01 --end 2027-01-01 {GEOPHONE} --note", 'no. "7"\n').json
    (change,) = found["changes"]
    assert change["after"] - change["before"] == pytest.approx(-math.log10(abs(pendulum(5, 4.5, 0.6)) / 2), abs=0.01)
    assert [each["channel"] for each in found["epochs"]] == ["XX.AAA..HHN", "XX.AAA..HHZ"]
    assert [(each.dates()[:10], each.note) for each in epochs(network)] == [
        ("the beginn", ""),
        ("2026-12-01", 'no. "7"\n'),
        ("2027-01-01", ""),
    ]
    assert '# mine\nchannel = "XX.AAA..HHZ"  # too' in path.read_text()


def test_an_overlap_or_a_missing_epoch_is_an_error_with_its_dates(on_record, network):
    path = network.folder / "network.toml"
    on_record(f"instrument swap AAA --start 2027-01-01 {GEOPHONE}")
    text = path.read_text()
    earlier = f"instrument swap AAA --start 2026-06-01 {GEOPHONE}"
    assert "2026-06-01T00:00:00 to now, overlaps that of 2027-01-01T00:00:00 to now" in on_record(earlier).error
    assert path.read_text() == text
    path.write_text(text.replace('end = "2027-01-01', 'end = "2026-02-01', 1))
    assert "HHZ has no epoch from 2026-02-01 00:00:00 to 2027-01-01 00:00:00" in on_record("instrument list").error
    assert on_record(earlier, "--replace").status == 0
    (gap,) = on_record("instrument list").json["gaps"]
    assert (gap["start"][:10], gap["end"][:10], gap["records"]) == ("2026-02-01", "2026-06-01", 0)
    assert path.read_text().count("# Replaced by a later entry") == 2


def test_a_response_from_its_parts_is_their_product_and_survives_stationxml(on_record, network):
    parts = "--transducer-v-m-s 28 --gain 10 --counts-per-v 3e6 --natural-hz 4.5 --damping 1.2"
    filters = "--low-pass-hz 20 --low-pass-order 5 --high-pass-hz 0.5 --high-pass-order 2"
    on_record(f"instrument swap AAA --start now {parts} {filters}")
    expected = 28 * 10 * 3e6 * pendulum(HZ, 4.5, 1.2)
    for order, corner_hz, kind in ((5, 20, "low"), (2, 0.5, "high")):
        expected *= freqs(*butter(order, corner_hz, kind, analog=True), HZ)[1]
    response = epochs(network)[1].response
    assert response.gain(HZ) == pytest.approx(abs(expected), rel=1e-5)
    assert response.pendulum == pytest.approx((4.5, 1.2))
    file = io.BytesIO()
    Inventory([ObspyNetwork("XX", [station(response=obspy_response(response))])]).write(
        file, "STATIONXML", validate=True
    )
    read = obspy.read_inventory(io.BytesIO(file.getvalue()))[0][0][0].response
    assert read.get_evalresp_response_for_frequencies(HZ) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("kind", ["STATIONXML", "RESP", "SEED"])
def test_an_imported_response_is_obspys(on_record, network, tmp_path, kind):
    dataless = get_example_file("dataless.seed.BW_FURT")
    path, inventory = tmp_path / "response", obspy.read_inventory(dataless)
    if kind == "STATIONXML":
        inventory.write(str(path), kind)
        assert "name one with --from" in on_record("instrument swap AAA --start 2026-01-01 --response", path).error
    elif kind == "RESP":
        path.write_bytes(dict(Parser(str(dataless)).get_resp())["RESP.BW.FURT..EHZ"].getvalue())
    source = "" if kind == "RESP" else "--from BW.FURT..EHZ"
    outcome = on_record(
        f"instrument swap AAA --start 2026-01-01 {source} --response", dataless if kind == "SEED" else path
    )
    assert len(outcome.json["changes"]) == 1
    expected = inventory.select(channel="EHZ")[0][0][0].response.get_evalresp_response_for_frequencies(HZ)
    assert epochs(network)[1].response.gain(HZ) == pytest.approx(abs(expected), rel=0.01)


def test_a_channels_own_entries_keep_their_dates(on_record, network, tmp_path):
    first, change = obspy.UTCDateTime(2026, 1, 1), obspy.UTCDateTime(2026, 6, 1)
    both = station(response=flat_response(2e9), start_date=first, end_date=change), station(start_date=change)
    Inventory([ObspyNetwork("XX", list(both))]).write(str(tmp_path / "own.xml"), "STATIONXML")
    error = on_record("instrument swap AAA --start 2025-01-01 --response", tmp_path / "own.xml").error
    assert "no epoch from 2025-01-01T00:00:00 to 2026-01-01T00:00:00" in error
    on_record("instrument swap AAA --start 2026-03-01 --response", tmp_path / "own.xml")
    found = [(each.dates()[:10], each.response.sensitivity) for each in epochs(network)[1:]]
    assert found == [("2026-03-01", 2e9), ("2026-06-01", 1e9)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"BBB --start now {GEOPHONE}", "no station or channel 'BBB'; it has 'XX.AAA..HH?'"),
        (f"AAA --start 01/02/2024 {GEOPHONE}", "which number is the month"),
        (f"AAA --start 2024-02-01 --end 2024-01-01 {GEOPHONE}", "ends before it starts"),
        ("AAA --start now", "in one way"),
        ("XX.AAA..HHZ --start now --gain 2", "gives only a total sensitivity, so its gain is not known"),
        ("AAA --start now --sensitivity 5e8 --natural-hz 2", "'damping' is missing"),
        (f"AAA --start now {GEOPHONE} --gain 2", "give sensitivity, or"),
        (f"AAA --start now {GEOPHONE} --low-pass-hz 30", "'low_pass_order' is missing"),
        (f"AAA --start now {GEOPHONE} --mass-kg 1", "go with --sweep"),
    ],
)
def test_a_mistaken_swap_is_named_and_writes_nothing(cli, network, words, cause):
    path = network.folder / "network.toml"
    path.write_text(text := path.read_text() + '[[instrument]]\nchannel = "XX.AAA..HHZ"\nsensitivity = 1e9\n')
    assert cause in cli("instrument", "swap", *words.split(), "--network", network.folder).error
    assert path.read_text() == text

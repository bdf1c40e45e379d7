"""How files become recorders."""

import re

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Network
from obspy.core.inventory.response import PolesZerosResponseStage, ResponseListElement, ResponseListResponseStage

from recorder_sync import api
from recorder_sync.base.progress import Reporter
from test_support.signals import START, burst, digitise, flat_response, noise, quake, station, traces, write_files

SIGNAL = noise(50, 3, channels=3) + burst(50, 20, 5, 31_416, ramp_s=1)  # 2.747 mm at 1e9 counts per m/s


@pytest.fixture
def replay(cli, tmp_path):
    def run(stream, stations=None, *options):
        return cli("replay", *write_files(tmp_path, stream, stations or [station()]), "--json", *options).json

    return run


def wa_mm(record):
    return [channel["wa_mm"] for channel in record["channels"]]


def said(document, words):
    return [warning for warning in document["warnings"] if words in warning]


def test_one_recorder_for_each_station_location_and_band_and_what_is_skipped_is_named(replay):
    borehole = traces(digitise(SIGNAL), components="Z")
    borehole[0].stats.location = "10"
    stream = traces(digitise(SIGNAL)) + borehole + traces(digitise(SIGNAL), band="EH", components="12")
    stream += traces(digitise(SIGNAL[::10]), rate=10, band="MH") + traces(digitise(SIGNAL), components="X")
    stream += traces(digitise(noise(50)), "CALM")
    document = replay(stream)
    assert {record["recorder"]: len(record["channels"]) for record in document["records"]} == {
        "virtual-XX.AAA..HH": 3,
        "virtual-XX.AAA.10.HH": 1,
        "virtual-XX.AAA..EH": 2,
    }
    assert said(document, "skipped") == [
        "skipped, as 10 Hz is outside 20 to 1000 Hz: XX.AAA..MH[ENZ]",
        "skipped, as a recorder has three channels: XX.AAA..HHX",
    ]
    assert "XX.AAA..EH[12]" in said(document, "no response")[0]
    assert "XX.AAA..HH[ENZ]" in said(document, "taken as flat")[0]
    assert said(document, "no trigger") == ["no trigger at XX.CALM..HH"]


def test_a_second_sensor_does_not_borrow_the_response_of_the_first(replay):
    borehole = traces(digitise(SIGNAL))
    for trace in borehole:
        trace.stats.location = "10"
    records = replay(traces(digitise(SIGNAL)) + borehole)["records"]
    assert {record["location"]: wa_mm(record)[0] is None for record in records} == {"": False, "10": True}


def test_staggered_channels_are_aligned(replay, tmp_path):
    stream = traces(digitise(SIGNAL))
    stream[1].trim(START + 3.37)
    stream[2].trim(START + 1, START + 47)
    stream[2].stats.starttime += 0.004
    document = replay(stream, None, "--network", tmp_path / "net")
    (record,) = document["records"]
    assert (record["flags"], wa_mm(record)) == ([], pytest.approx([2.747] * 3, rel=0.01))
    assert said(document, "moved") == ["XX.AAA..HHE: moved by 4.0 ms, onto the sample times of HHZ"]
    for stored, column in zip(obspy.read(tmp_path / "net" / record["waveform"]), digitise(SIGNAL).T, strict=True):
        first = round((stored.stats.starttime - START) * 100)
        np.testing.assert_array_equal(stored.data, column[first : first + len(stored)])


@pytest.mark.parametrize(("factor", "kind", "shift"), [(1000, np.int32, 3), (60_000, np.int32, 8), (1e-9, float, -37)])
def test_data_beyond_24_bits_is_scaled_by_a_recorded_power_of_two(replay, tmp_path, factor, kind, shift):
    stream = traces((SIGNAL * factor).astype(kind))
    document = replay(stream, [station(response=flat_response(1e9 * factor))], "--network", tmp_path / "net")
    (record,) = document["records"]
    assert (record["count_shift"], record["flags"]) == (shift, [])
    assert record["channels"][0]["peak_counts"] == pytest.approx(31_416 * factor, rel=0.001)
    assert wa_mm(record) == pytest.approx([2.747] * 3, rel=0.01)
    assert said(document, f"2^{-shift}")
    stored = obspy.read(tmp_path / "net" / record["waveform"])[0]
    original = stream[0].slice(stored.stats.starttime, stored.stats.endtime)
    assert np.abs(stored.data - original.data).max() <= 2.0**shift / 2


def test_recordings_years_apart_each_get_their_epoch(replay):
    swap = START + 1e7
    sensor = station(end_date=swap)
    sensor.channels += station(response=flat_response(4e9), start_date=swap).channels
    before, after = replay(traces(digitise(SIGNAL)) + traces(digitise(SIGNAL), start=START + 1e8), [sensor])["records"]
    assert (wa_mm(before)[0], wa_mm(after)[0]) == pytest.approx((2.747, 2.747 / 4), rel=0.01)
    assert before["recorder"] == after["recorder"]


def test_an_epoch_that_begins_in_mid_recording(replay):
    sensor = station(end_date=START + 5)
    sensor.channels += station(response=flat_response(4e9), start_date=START + 5).channels
    assert wa_mm(replay(traces(digitise(SIGNAL)), [sensor])["records"][0])[0] == pytest.approx(2.747 / 4, rel=0.01)


@pytest.mark.parametrize(
    ("response", "cause"), [(flat_response(1), "placeholder"), (flat_response(1e4, "PA"), "no unit of ground motion")]
)
def test_an_unusable_response_gives_no_amplitude(replay, response, cause):
    document = replay(traces(digitise(SIGNAL)), [station(response=response)])
    assert wa_mm(document["records"][0]) == [None] * 3
    assert said(document, cause)


def test_an_odd_rate_and_a_short_lead_in(replay):
    signal = noise(30, 3, 62.5) + burst(30, 3.2, 5, 31_416, rate=62.5)
    (record,) = replay(traces(digitise(signal), rate=62.5))["records"]
    assert obspy.UTCDateTime(record["onset"]) - START == pytest.approx(3.2, abs=0.03)


def test_not_a_number_is_a_gap(replay):
    signal = SIGNAL.astype(np.float32)
    signal[2700:2720, 1] = np.nan
    (record,) = replay(traces(signal))["records"]
    assert [channel["gap"] for channel in record["channels"]] == [False, True, False]


def test_a_channel_without_samples_has_no_peak_rather_than_a_peak_of_zero(replay):
    stream = traces(digitise(SIGNAL))
    stream[2].trim(None, START + 12)
    east = replay(stream)["records"][0]["channels"][2]
    assert (east["peak_counts"], east["wa_mm"], east["gap"], east["dead"]) == (None, None, True, False)


def test_replaying_twice_stores_once(replay, cli, tmp_path):
    runs = [replay(traces(digitise(SIGNAL)), None, "--network", tmp_path / "net")["records"] for _ in range(2)]
    assert [[record["new"] for record in records] for records in runs] == [[True], [False]]
    assert len(cli("bulletin", "--network", tmp_path / "net", "--json").json["records"]) == 1
    assert len(list((tmp_path / "net").rglob("*.mseed"))) == 1


def test_settings_come_from_the_network_file_and_then_the_command_line(replay, network):
    path = network.folder / "network.toml"
    path.write_text(path.read_text() + "longest_s = 6\n")

    def first_duration_s(*options):
        return replay(traces(digitise(SIGNAL)), None, "--network", network.folder, *options)["records"][0]["duration_s"]

    assert (first_duration_s(), first_duration_s("--set", "longest_s=8")) == pytest.approx((6, 8), abs=0.1)


def with_poles(sensitivity, units, zeros=(0j, 0j)):
    poles = [-0.03 + 0.03j, -0.03 - 0.03j]
    stage = PolesZerosResponseStage(1, sensitivity, 5, units, "COUNTS", "LAPLACE (RADIANS/SECOND)", 5, zeros, poles)
    response = flat_response(sensitivity, units)
    response.response_stages = [stage]
    return response


@pytest.mark.parametrize(
    ("units", "metres", "accelerometer"),
    [("M/S", 1, False), ("um/s", 1e-6, False), ("nm/sec", 1e-9, False), ("MM/S", 1e-3, False)]
    + [(units, metres, True) for units, metres in (("m/s^2", 1), ("cm/s/s", 0.01), ("nm/s**2", 1e-9), ("g", 9.80665))],
)
@pytest.mark.long
def test_every_spelling_of_a_unit_gives_the_same_amplitude(replay, units, metres, accelerometer):
    response = with_poles(1e9 * metres / (31.416 if accelerometer else 1), units)
    band = "HN" if accelerometer else "HH"
    document = replay(traces(digitise(SIGNAL), band=band), [station(response=response, band=band)])
    assert wa_mm(document["records"][0])[0] == pytest.approx(2.747, rel=0.02)
    assert [each for each in document["warnings"] if "the default scale" not in each] == []


def test_one_unusable_response_does_not_stop_the_other_stations(replay):
    tabulated = flat_response()
    rows = [ResponseListElement(hz, hz**2, 0) for hz in (1, 2, 3)]
    tabulated.response_stages = [ResponseListResponseStage(1, 1e9, 5, "M/S", "COUNTS", response_list_elements=rows)]
    stations = [station(), station("TINY", response=with_poles(1e-12, "M/S")), station("LIST", response=tabulated)]
    document = replay(sum((traces(digitise(SIGNAL), each.code) for each in stations), obspy.Stream()), stations)
    assert [record["station"] for record in document["records"] if wa_mm(record)[0]] == ["AAA"]
    assert len(said(document, "no response")) == 2


@pytest.mark.parametrize("header", [{}, {"stla": -43.5, "stlo": 172.6}])
def test_resp_has_no_coordinates_but_a_sac_header_may(cli, network, tmp_path, header):
    write_files(tmp_path, traces(digitise(SIGNAL)), [station()])
    resp = "".join(
        f"B0{field} {label}: {value}\n"
        for field, label, value in (
            ("50F03", "Station", "AAA"),
            ("50F16", "Network", "XX"),
            ("52F03", "Location", "??"),
            ("52F04", "Channel", "HHZ"),
            ("52F22", "Start date", "2020,001,00:00:00"),
            ("52F23", "End date", "No Ending Time"),
        )
    )
    (tmp_path / "RESP").write_text(
        resp
        + "B058F03 Stage sequence number: 0\nB058F04 Sensitivity: 1e9\nB058F05 Frequency: 1\nB058F06 Calibrations: 0\n"
    )
    (trace,) = traces(digitise(SIGNAL), components="Z")
    trace.stats.sac = header
    trace.write(str(tmp_path / "z.sac"), format="SAC")
    outcome = cli("replay", tmp_path / "z.sac", "--inventory", tmp_path / "RESP", "--network", network.folder, "--json")
    assert bool(said(outcome.json, "no coordinates")) == (not header)
    text = (network.folder / "network.toml").read_text()
    assert re.findall("(?m)^latitude = (.*)", text) == (["-43.5"] if header else [])


def test_zeros_that_fill_a_gap_or_pad_a_file_are_not_ground_motion(replay):
    frames = digitise(SIGNAL + 40_000)
    frames[:300] = frames[2700:2800, 1] = 0
    document = replay(traces(frames))
    (record,) = document["records"]
    assert obspy.UTCDateTime(record["onset"]) - START == pytest.approx(20, abs=0.1)
    assert [channel["gap"] for channel in record["channels"]] == [False, True, False]
    assert said(document, "zeros")


def test_a_recording_whose_response_has_been_removed_is_warned_of(cli, tmp_path):
    stream = traces((noise(60, channels=3) + quake(60, 20, 50_000)) * 1e-9)
    warnings = cli("replay", *write_files(tmp_path, stream, [station()]), "--json").json["warnings"]
    assert any("if the response has been removed" in each for each in warnings)


@pytest.mark.parametrize("codes", ["UD NS EW", "UD2 NS2 EW2", "U N E", "Vert North East"])
def test_other_conventions_for_channel_names_make_one_recorder(codes):
    stream, listed = traces(digitise(SIGNAL)), station()
    for trace, channel, code in zip(stream, listed, codes.split(), strict=True):
        trace.stats.channel = channel.code = code
    with api.scratch_network(reporter=Reporter()) as network:
        (record,) = network.replay(stream, obspy.Inventory([Network("XX", [listed])])).records
        assert [each.channel for each in record.channels] == codes.split()
        assert [each.wa_mm for each in record.channels] == pytest.approx([2.747] * 3, rel=0.02)
        assert network.inventory().select(channel=codes.split()[0])[0][0][0].dip == -90


@pytest.mark.parametrize(
    ("marker", "kind"),
    [
        (-(2**31), np.int32),
        (2**31 - 1, np.int32),
        (9.97e36, np.float32),
        (-12345, np.float32),
        (-(2**23), np.int32),
        (999_999, np.int32),
    ],
)
def test_a_gap_marker_is_a_gap(replay, marker, kind):
    frames = digitise(SIGNAL / 10).astype(kind)
    frames[800 : 802 if marker == -12345 else 900, 2] = marker
    document = replay(traces(frames))
    (record,) = document["records"]
    assert wa_mm(record) == pytest.approx([0.2747] * 3, rel=0.02)
    assert said(document, "taken to mark gaps")


@pytest.mark.parametrize("rates_hz", [(99.999992, 100.000008), (99.9985, 100.0012)])
def test_files_whose_rates_differ_a_little_play_without_a_break(rates_hz):
    frames, (first_hz, second_hz) = digitise(SIGNAL), rates_hz
    stream = traces(frames[:2200], rate=first_hz) + traces(frames[2200:], rate=second_hz, start=START + 22)
    with api.scratch_network(reporter=Reporter()) as network:
        (record,) = network.replay(stream, obspy.Inventory([Network("XX", [station()])])).records
    assert record.channels[0].wa_mm == pytest.approx(2.747, rel=0.02)
    assert record.duration_s > 5

"""Metadata comes in whole, goes out whole, and means the same to every command."""

import math

import obspy
import pytest
from obspy import UTCDateTime
from obspy.core.inventory import Channel, Network, Site, Station

from recorder_sync import api
from recorder_sync.base.progress import Reporter
from test_support.responses import geophone
from test_support.signals import KM_PER_DEGREE, START, burst, digitise, flat_response, noise, station, traces

OLD, NEW = UTCDateTime(2015, 1, 1), UTCDateTime(2020, 1, 1)
SIGNAL = digitise(noise(30, 3, channels=3) + burst(30, 12, 3, 31_416, ramp_s=0.5))  # 2.747 mm at 1e9 counts per m/s
ORIGIN = "event,time,latitude,longitude,depth_km\nq,{},0,0,3\n"


def sensor(location, km, elevation_m, depth_m, response=None, band="HH", **dates):
    directions = {"Z": (0, -90), "1": (37, 0), "2": (127, 0)}
    return [
        Channel(
            band + code,
            location,
            0,
            km / KM_PER_DEGREE,
            elevation_m,
            depth_m,
            *direction,
            sample_rate=100,
            **dates,
            response=response or flat_response(),
        )
        for code, direction in directions.items()
    ]


def site(km, channels, **dates):
    return Station("AAA", 0, km / KM_PER_DEGREE, 500, channels, Site("Dam & toe"), **dates)


def inventory(*stations, network="XX"):
    return obspy.Inventory([Network(network, list(stations))])


def moved_with_a_borehole():
    first, second = {"start_date": OLD, "end_date": NEW}, {"start_date": NEW}
    return inventory(
        site(40, sensor("", 40, 500, 0, geophone(), **first), **first),
        site(20, sensor("", 20, 500, 0, **second) + sensor("10", 18, -1500, 2000, **second), **second),
    )


def channels_of(found):
    return {
        (channel.location_code, channel.code, str(channel.start_date), str(channel.end_date)): pytest.approx(
            [
                channel.latitude,
                channel.longitude,
                channel.elevation,
                channel.depth,
                channel.azimuth,
                channel.dip,
                channel.sample_rate,
            ],
            abs=1e-5,
        )
        for each in found[0]
        for channel in each
    }


def iaspei_ml(km):
    """Of SIGNAL, by the formula of IASPEI (2013), whose amplitude is in nm at a magnification of 1."""
    return math.log10(2.747e6 / 2800) + 1.11 * math.log10(km) + 0.00189 * km - 2.09


@pytest.fixture
def replayed(tmp_path, write):
    """Plays a stream into one network, and returns the station's result and the warnings."""

    def run(stream, stations, edit=lambda text: text):
        start, reporter = stream[0].stats.starttime, Reporter()
        if not (tmp_path / "n").exists():
            api.create_network(tmp_path / "n", scale="iaspei-ml", duration_scale="lee")
        (tmp_path / "n/network.toml").write_text(edit((tmp_path / "n/network.toml").read_text()))
        origins = write("o.csv", ORIGIN.format(start + 7).replace("q,", f"q{start.year},"))
        with api.open_network(tmp_path / "n", reporter=reporter) as network:
            (event,) = network.replay(stream, stations, origins=origins).events
        return event, " ".join(reporter.warnings)

    return run


@pytest.mark.parametrize("form", ["STATIONXML", "STATIONTXT"])
def test_places_and_directions_go_out_as_they_came_in(tmp_path, form):
    given = moved_with_a_borehole()
    given.write(str(tmp_path / "s"), form, **({"level": "channel"} if form == "STATIONTXT" else {}))
    api.create_network(tmp_path / "n", stations=tmp_path / "s", reporter=Reporter())
    with api.open_network(tmp_path / "n") as network:
        exported = network.inventory()
    assert {key: value.expected for key, value in channels_of(exported).items()} == channels_of(given)
    assert [each.longitude * KM_PER_DEGREE for each in exported[0]] == pytest.approx([40, 20])
    assert exported.get_response("XX.AAA.10.HH1", START).instrument_sensitivity.value == 1e9
    if form == "STATIONXML":
        assert [(each.site.name, each.start_date, each.end_date) for each in exported[0]] == [
            ("Dam & toe", OLD, NEW),
            ("Dam & toe", NEW, None),
        ]


def test_dataless_seed_keeps_its_places_and_directions(tmp_path):
    path = obspy.core.util.get_example_file("dataless.seed.BW_FURT")
    api.create_network(tmp_path / "n", stations=path, reporter=Reporter())
    with api.open_network(tmp_path / "n") as network:
        exported, given = network.inventory(), obspy.read_inventory(path)
    assert {key: value.expected for key, value in channels_of(exported).items()} == channels_of(given)
    assert exported[0][0].site.name == given[0][0].site.name


@pytest.mark.parametrize(
    ("location", "year", "km"),
    [("", 2026, math.hypot(20, 3.5)), ("10", 2026, math.hypot(18, 1.5)), ("", 2018, math.hypot(40, 3.5))],
)
def test_a_distance_is_to_where_the_sensor_then_was_in_a_network_and_in_a_table(replayed, write, location, year, km):
    given, stream = moved_with_a_borehole(), traces(SIGNAL, start=UTCDateTime(year, 6, 1), components="Z12")
    for channel in given[0][0]:
        channel.response = flat_response()
    for channel in given.select(location="10")[0][0] if location else ():
        channel.code = f"E{channel.code[1:]}"
    for trace in stream if location else ():
        trace.stats.location, trace.stats.channel = location, f"E{trace.stats.channel[1:]}"
    (at,) = replayed(stream, given)[0].stations
    assert (at.hypocentral_km, at.magnitude) == pytest.approx((km, iaspei_ml(km)), abs=0.03)
    if not location:
        given[0][1].channels = given[0][1].channels[:3]
    table = "time,station,component,latitude,longitude,depth_km,wa_mm\n"
    table += f"{year}-06-01 00:00:00,AAA,{stream[1].stats.channel},0,0,3,1\n"
    (event,) = api.compute(api.read_readings(write("r.csv", table), stations=given, reporter=Reporter()), "iaspei-ml")
    assert event.stations[0].distance_km == pytest.approx(km, abs=0.1)


def test_a_reading_that_does_not_say_which_sensor_it_is_from_gets_a_warning(write):
    table = write("r.csv", f"time,station,latitude,longitude,depth_km,wa_mm\n{START},AAA,0,0,3,1\n")
    api.read_readings(table, stations=moved_with_a_borehole(), reporter=(reporter := Reporter()))
    assert "sensors of AAA are in different places" in reporter.warnings[-1]


@pytest.mark.parametrize(("old_end", "is_warned"), [(None, True), (NEW + 3600, False)])
def test_every_command_takes_the_later_of_two_overlapping_epochs(replayed, write, tmp_path, old_end, is_warned):
    old = sensor("", 30, 500, 0, flat_response(1e8), start_date=OLD, end_date=old_end)
    given = inventory(site(30, old + sensor("", 30, 500, 0, start_date=NEW)))
    event, warnings = replayed(traces(SIGNAL, components="Z12"), given)
    assert event.magnitude == pytest.approx(iaspei_ml(math.hypot(30, 3.5)), abs=0.03)
    assert ("overlap" in warnings) == is_warned

    table = write("r.csv", f"time,station,component,hypocentral_km,counts,frequency_hz\n{START},AAA,HH1,30,31416,5\n")
    readings = api.read_readings(table, responses=given, reporter=(reporter := Reporter()))
    assert api.compute(readings, "iaspei-ml")[0].magnitude == pytest.approx(iaspei_ml(30), abs=0.03)
    assert any("overlap" in each for each in reporter.warnings) == is_warned

    api.create_network(tmp_path / "made", stations=given, reporter=Reporter())
    with api.open_network(tmp_path / "made", reporter=Reporter()) as network:
        network.calibration.swap("XX.AAA..HHZ", given, start=START)
        gains = [each.response.instrument_sensitivity.value for each in network.inventory().select(channel="HHZ")[0][0]]
    assert gains == [1e8, 1e9, 1e9]


def test_the_cause_of_a_missing_response_stays_with_the_network(replayed, tmp_path):
    replayed(traces(SIGNAL), inventory(station(km=30, response=flat_response(800))))
    with api.open_network(tmp_path / "n") as network:
        (event,) = network.events()
    assert event.magnitude is None
    assert "a sensor's volts" in event.stations[0].reason


@pytest.mark.parametrize(("response", "is_noted"), [(geophone(factor=1e-3), True), (flat_response(4e5), False)])
def test_a_geophone_says_that_a_large_earthquake_may_read_low(replayed, response, is_noted):
    event, _ = replayed(traces(SIGNAL), inventory(station(km=30, response=response)))
    assert event.magnitude > 5.5
    assert ("may read low" in str(event.stations[0].notes)) == is_noted


def test_samples_in_volts_may_have_a_response_in_volts(replayed):
    response = flat_response(800)
    response.instrument_sensitivity.output_units = "V"
    event, _ = replayed(traces(SIGNAL * 800e-9), inventory(station(km=30, response=response)))
    assert event.magnitude == pytest.approx(iaspei_ml(math.hypot(30, 3)), abs=0.03)


@pytest.mark.parametrize("has_inventory", [True, False])
def test_recordings_under_other_codes_join_the_station_that_the_network_has(replayed, tmp_path, has_inventory):
    given = inventory(station(km=30), network="OZ")
    api.create_network(tmp_path / "n", stations=given, scale="iaspei-ml", reporter=Reporter())
    event, warnings = replayed(traces(SIGNAL), given if has_inventory else None)
    assert [(each.network, each.used) for each in event.stations] == [("OZ", True)]
    assert "the network's own codes" in warnings


def test_a_station_that_is_kept_out_of_ml_is_shown_and_not_counted(replayed, tmp_path):
    given = inventory(station(km=30), station("TOP", km=30, response=flat_response(1e8)))
    api.create_network(tmp_path / "n", stations=given, scale="iaspei-ml", reporter=Reporter())
    stream, entry = traces(SIGNAL) + traces(SIGNAL, "TOP"), 'id = "XX.TOP"\n'
    event, _ = replayed(stream, None, lambda text: text.replace(entry, f"{entry}use_for_ml = false\n"))
    ml = iaspei_ml(math.hypot(30, 3))
    assert (event.magnitude, event.count, event.stations[1].magnitude) == pytest.approx((ml, 2, ml + 1), abs=0.03)
    assert event.stations[1].reason == "kept out of ML by the network file"
    (again,) = api.compute(api.read_readings(tmp_path / "n"), "iaspei-ml")
    assert again.magnitude == pytest.approx(ml, abs=0.03)


def test_stations_are_added_once_and_the_file_wins(cli, write, tmp_path):
    first = '# mine\nformat_version = 1\n[[station]]\nid = "XX.OLD"\nlatitude = 1\nlongitude = 2\n'
    path = write("network.toml", first)
    given = inventory(station(), station("BBB"), station("OLD"))
    given.write(str(tmp_path / "s.xml"), "STATIONXML")
    add = "station", "add", tmp_path / "s.xml", "--network", tmp_path, "--json"
    assert "holds no station CCC" in cli(*add, "--select", "ccc").error
    assert path.read_text() == first
    assert cli(*add, "--select", "bbb").json["stations"] == ["XX.BBB"]
    added = cli(*add).json
    assert (added["stations"], added["epochs"]) == (["XX.AAA"], 6)
    assert any("XX.OLD" in each and "the place in network.toml is used" in each for each in added["warnings"])
    assert (text := path.read_text()).startswith(first.replace("version = 1", "version = 2"))
    given[0].code = "OZ"
    given.select(station="AAA").write(str(tmp_path / "s.xml"), "STATIONXML")
    assert "the network has it as XX.AAA" in cli(*add).err
    assert path.read_text() == text


@pytest.mark.parametrize(("km", "sensitivity", "is_joined"), [(30, 1e9, True), (30, 1e8, False), (90, 1e9, False)])
def test_a_listed_sensor_joins_the_network_s_only_if_place_and_response_agree(
    replayed, tmp_path, km, sensitivity, is_joined
):
    api.create_network(
        tmp_path / "n", stations=inventory(station(km=30), network="OZ"), scale="iaspei-ml", reporter=Reporter()
    )
    event, _ = replayed(traces(SIGNAL), inventory(station(km=km, response=flat_response(sensitivity))))
    assert [each.network for each in event.stations if each.used] == ["OZ" if is_joined else "XX"]
    assert event.magnitude == pytest.approx(iaspei_ml(math.hypot(km, 3)) + 9 - math.log10(sensitivity), abs=0.03)


def test_adding_fills_a_channel_s_uncovered_dates_and_names_a_depth_that_differs(tmp_path):
    api.create_network(
        tmp_path, stations=inventory(site(30, sensor("", 30, 500, 0, end_date=NEW))), reporter=Reporter()
    )
    with api.open_network(tmp_path, reporter=(reporter := Reporter())) as network:
        assert network.add_stations(inventory(site(30, sensor("", 30, 200, 300)))).epochs == 3
        channels = network.inventory().select(channel="HHZ")[0][0]
    assert [(each.depth, each.end_date, bool(each.response)) for each in channels] == [
        (0, NEW, True),
        (300, None, True),
    ]
    assert any("XX.AAA..HH[12Z]" in each and "another place, depth" in each for each in reporter.warnings)


@pytest.mark.parametrize(("elevation_m", "km"), [(2, 1.002), (-2, 0.998), (-1900, 1.1)])
def test_an_elevation_that_station_and_channel_share_is_the_ground_s_unless_it_is_far_down(write, elevation_m, km):
    given = inventory(Station("AAA", 0, 0, elevation_m, sensor("", 0, elevation_m, 2000)))
    table = write("r.csv", "station,latitude,longitude,depth_km,wa_mm\nAAA,0,0,3,1\n")
    readings = api.read_readings(table, stations=given, reporter=(reporter := Reporter()))
    assert api.compute(readings, "iaspei-ml", reporter=Reporter())[0].stations[0].distance_km == pytest.approx(
        km, abs=1e-3
    )
    assert "the elevation is the same as the station's" in reporter.warnings[0]


def test_a_table_may_name_its_stations_freely(write):
    stations = write("s.csv", "station,latitude,longitude\nSt. A.B,0,1\n")
    table = write("r.csv", "station,latitude,longitude,depth_km,wa_mm\nSt. A.B,0,0,0,1\n")
    (event,) = api.compute(api.read_readings(table, stations=stations), "iaspei-ml")
    assert event.stations[0].distance_km == pytest.approx(KM_PER_DEGREE, abs=0.2)


def test_a_full_seed_volume_is_an_inventory(tmp_path):
    path = obspy.core.util.get_example_file("arclink_full.seed")
    assert api.create_network(tmp_path, stations=path, reporter=Reporter()).stations == len(
        obspy.read_inventory(path)[0]
    )


def test_a_response_in_volts_that_the_network_file_already_has_is_named_with_every_event(replayed):
    entries = "".join(f'[[instrument]]\nchannel = "XX.AAA..HH{each}"\nsensitivity = 800\n' for each in "ZNE")
    given = inventory(station(km=30, response=flat_response(800)))
    event, warnings = replayed(traces(SIGNAL), given, lambda text: text + entries)
    assert "network.toml is used, and not the inventory's" in warnings
    assert any("check the response of XX.AAA" in each for each in event.warnings)


def test_a_station_s_ground_motion_is_that_of_its_most_shaken_place(replayed):
    surface = sensor("00", 30, 500, 0, flat_response(4e6, "M/S**2"), "HN")
    stream = traces(SIGNAL, components="Z12") + traces(SIGNAL, band="HN", components="Z12")
    for trace in stream[3:]:
        trace.stats.location = "00"
    motion = replayed(stream, inventory(site(30, sensor("", 30, 0, 500) + surface)))[0].stations[0].ground_motion
    assert (motion.location, motion.pga_m_s2) == ("00", pytest.approx(31_416 / 4e6, rel=0.02))


def test_a_typed_response_in_volts_is_taken_with_a_warning(cli, tmp_path):
    api.create_network(tmp_path, stations=inventory(station()), reporter=Reporter())
    swap = (
        "instrument",
        "swap",
        "AAA",
        "--network",
        tmp_path,
        "--start",
        "2024-01-01",
        "--natural-hz",
        2,
        "--damping",
        0.7,
    )
    assert "a sensor's volts" in cli(*swap, "--sensitivity", 28.8, "--dry-run").err


def test_adding_reopens_a_station_that_has_moved(tmp_path):
    first = site(40, [], start_date=OLD, end_date=NEW)
    closed, opened = (inventory(first, site(20, [], start_date=NEW, end_date=end)) for end in (NEW + 86400, None))
    api.create_network(tmp_path, stations=closed, reporter=Reporter())
    with api.open_network(tmp_path, reporter=Reporter()) as network:
        network.add_stations(opened)
        (today,) = network.inventory().select(time=START)[0]
    assert today.longitude * KM_PER_DEGREE == pytest.approx(20)


def test_fdsn_text_keeps_a_station_s_place_for_as_long_as_any_channel_lasts(write):
    header = "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|SensorDescription|Scale|"
    lines = [
        f"XX|AAA||{code}|0|1|{elevation_m}|0|0|-90||1e9|1|M/S|100|{start}-01-01T00:00:00|{end}"
        for code, elevation_m, start, end in [
            ("EHZ", 100, 2010, "2012-01-01"),
            ("EHZ", 101, 2012, "2015-01-01"),
            ("HHZ", 101, 2014, ""),
        ]
    ]
    stations = write("s.txt", "\n".join([header + "ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime", *lines]))
    table = write("r.csv", "time,station,latitude,longitude,depth_km,wa_mm\n2024-01-01 01:02:03,AAA,0,0,0,1\n")
    (event,) = api.compute(api.read_readings(table, stations=stations), "iaspei-ml")
    assert event.stations[0].distance_km == pytest.approx(KM_PER_DEGREE, abs=0.2)

"""Station sheets, as people type them."""

import pytest

from recorder_sync.base import times
from recorder_sync.network.file import parse_network_file


@pytest.fixture
def init(cli, write, tmp_path):
    """init(header, *rows) runs the command, and adds the network file that it made to the outcome."""

    def run(header, *rows):
        place = ("", "") if "lat" in header.lower() else (",latitude,longitude", ",-37.7,145.8")
        sheet = write("s.csv", "\n".join([header + place[0], *(row + place[1] for row in rows), ""]))
        outcome = cli("init", "--network", tmp_path / "n", "--stations", sheet)
        if not outcome.status:
            outcome.file = parse_network_file((tmp_path / "n/network.toml").read_text(), "made")
        return outcome

    return run


@pytest.mark.parametrize(
    ("header", "cell", "channels"),
    [
        ("Location", "Thomson dam", "..EHZ ..EHN ..EHE"),
        ("Location", "--", "..EHZ ..EHN ..EHE"),
        ("Location", "10", ".10.EHZ .10.EHN .10.EHE"),
        ("Components", "3", "..EHZ ..EHN ..EHE"),
        ("Components", "ZNE", "..EHZ ..EHN ..EHE"),
        ("Components", "Z/1/2", "..EHZ ..EH1 ..EH2"),
        ("Components", "Z", "..EHZ"),
        ("Channels", "HH?", "..HHZ ..HHN ..HHE"),
        ("Channels", "sh[z12]", "..SHZ ..SH1 ..SH2"),
        ("Channels", "EHZ HDF", "..EHZ"),
        ("Channels", "ENZ", "..ENZ"),
        ("Channels", "UD NS EW", "..UD ..NS ..EW"),
    ],
)
def test_codes(init, header, cell, channels):
    made = init(f"station,sensitivity,{header}", f"DAM,8e8,{cell}")
    assert list(made.file.epochs) == [f"XX.DAM{each}" for each in channels.split()]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("station", "Thomson dam", "must be a code"),
        ("station", "DÄM", "must be a code"),
        ("station,network", "DAM,Dam network", "the network is"),
        ("station,channels", "DAM,broadband", "no channel code"),
        ("station,channels", "DAM,SP", "no channel code"),
        ("station,Latitude (S),longitude", "DAM,-37.74,145.86", "also marked as south or west"),
        ("station,latitude,longitude", "DAM,37.74,-122 W", "also marked as south or west"),
        ("station,sensitivity", "DAM,28.8", "a sensor's volts"),
        ("station,sensitivity,motion", "DAM,4e5,pressure", "must be velocity or acceleration"),
        ("station,sensitivity,motion,channels", "DAM,4e5,velocity,HNZ", "its code is an accelerometer's"),
        ("station,use for ML", "DAM,perhaps", "must be yes or no"),
        ("station,start,end", "DAM,2021-01-01,2020-01-01", "end before they start"),
    ],
)
def test_a_mistake_is_named_with_its_line(init, header, row, cause):
    error = init(header, row).error
    assert cause in error
    assert "line 2" in error


@pytest.mark.parametrize(("header", "cells"), [("motion", "Acceleration"), ("sensor type", "MEMS"), ("channel", "HNZ")])
def test_an_accelerometer_is_known_by_its_kind_or_its_code(init, header, cells):
    epoch = init(f"station,sensitivity,{header}", f"DAM,427000,{cells}").file.epochs["XX.DAM..HNZ"][0]
    assert (epoch.response.motion, epoch.response.sensitivity) == ("acceleration", 427000)


@pytest.mark.parametrize(
    ("place", "slip"), [("37.6,146", "sign of its latitude"), ("-37.6,-146", "sign of its longitude")]
)
def test_a_station_in_another_hemisphere_than_the_rest_is_named(init, place, slip):
    made = init("station,latitude,longitude", "A,-37.7,145.8", "B,-37.8,145.9", f"C,{place}")
    assert f"{slip} may be wrong: XX.C" in made.err


def test_a_sheet_gives_names_moves_boreholes_and_directions(init):
    file = init(
        "Station,Name,Location,Channel,Start,Latitude,Longitude,Elevation (m),Depth (m),Azimuth,Sensitivity,Use for ML",
        "DAM,Old toe,,EHZ,2015-01-01,-37.5,145.8,300,,,8e8,",
        "DAM,New toe,,EHZ,2020-01-01,-37.7,145.8,400,,,8e8,",
        "DAM,,10,EH1,2020-01-01,-37.71,145.8,400,250,37,4e8,",
        "TOP,Crest,,HNZ,,-37.7,145.8,460,,,4e5,no",
    ).file
    before, after = (times.parse(f"{year}-06-01", to_second=False) for year in (2018, 2021))
    assert tuple(vars(file.places(before).of("XX.DAM", ".EHZ")).values()) == (-37.5, 145.8, 300)
    assert tuple(vars(file.places(after).of("XX.DAM", ".EHZ")).values()) == (-37.7, 145.8, 400)
    assert tuple(vars(file.places(after).of("XX.DAM", "10.EH1")).values()) == (-37.71, 145.8, 150)
    assert file.metadata.channel("XX.DAM.10.EH1", after).azimuth_deg == 37
    assert [each.name for each in file.metadata.stations["XX.DAM"]] == ["Old toe", "New toe"]
    assert file.metadata.not_for_ml == {"XX.TOP"}


def test_a_row_s_azimuth_turns_its_whole_sensor_and_its_elevation_is_the_ground_s(init):
    file = init("station,channels,azimuth,elevation_m,depth_m", "A,HH[Z12],37,-2,200", "B,HHZ,,5,surface").file
    assert [file.metadata.channels[f"XX.A..HH{each}"][0].azimuth_deg for each in "Z12"] == [None, 37, 127]
    assert [site.elevation_m for site in file.places(0).stations.values()] == [-202, 5]


def test_a_low_gain_is_believed_if_the_digitiser_s_share_is_given(init):
    (epoch,) = init("station,transducer_v_m_s,counts_per_v", "DAM,28.8,819.2").file.epochs["XX.DAM..EHZ"]
    assert epoch.response.sensitivity == pytest.approx(28.8 * 819.2)


def test_one_of_a_station_s_sensors_cannot_be_kept_out_of_ml(init):
    assert "a station code of its own" in init("station,channels,use_for_ml", "DAM,EHZ,yes", "DAM,HNZ,no").error


def test_a_gain_in_decibels_and_an_end_at_present(init):
    (epoch,) = init("station,transducer,Gain (dB),counts per volt,end", "DAM,30,40,4e5,present").file.epochs[
        "XX.DAM..EHZ"
    ]
    assert (epoch.response.sensitivity, epoch.end_ns) == (pytest.approx(30 * 100 * 4e5), None)

"""Origins, network files and scale files: as people write them, and wrong."""

import sqlite3
from dataclasses import replace
from importlib import resources

import obspy
import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.events.imports import add_origins
from recorder_sync.events.origins import read_origins
from recorder_sync.network.file import TEMPLATE, parse_network_file
from recorder_sync.network.origin import Origin
from recorder_sync.network.store import Store
from recorder_sync.scales import load_scale

HEADER = "event,time,latitude,longitude,depth_km\n"
CLEAN = HEADER + "Aígio,2010-01-20T08:10:41.27Z,38.4035,-21.5,7.11\n"
ORIGIN = Origin("Aígio", 1_263_975_041_270_000_000, 38.4035, -21.5, 7.11)
VICTORIA = (resources.files("recorder_sync.scales") / "builtin/victoria.toml").read_text()


def origins_in(tmp_path, data, name="origins.csv"):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_origins(tmp_path / name, Reporter())


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("2010-01-20T", "20-Jan-2010 "),
        "Catalogue of 2010\n,,,,\n" + CLEAN.replace(",", " , ") + ",,,,\n",
        "ID,Origin Time,Lat,Lon,Depth (m),mag\nAígio,2010/1/20 8:10:41.27 UTC,38.4035,-21.5,7110,2.4\n",
        "name,date,time,lat,long,depth\nAígio,2010-01-20,10:10:41.27+02:00,38.4035,-21.5,7.11\n",
    ],
)
@pytest.mark.parametrize("name", ["origins.csv", "origins.txt"])
def test_a_table_as_people_save_it_gives_the_clean_result(tmp_path, data, name):
    assert origins_in(tmp_path, data, name) == [ORIGIN]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "a,01/02/2010 08:10:41,1,2,3\n", "line 2: the time '01/02/2010 08:10:41' does not say which"),
        (HEADER + "a,2010-01-20,1,2,3\n", "line 2: .* to the second"),
        (HEADER + "\na,2010-01-20 08:10:41,north,2,3\n", "line 3: latitude 'north' is not a number"),
        (HEADER + "a,2010-01-20 08:10:41,,2,3\n", "latitude is missing"),
        (HEADER + "a,2010-01-20 08:10:41,146,-37,3\n", "latitude is 146"),
        (HEADER + "a,2010-01-20 08:10:41,1,2,5000\n", "depth in km is 5000"),
        (HEADER + 'a,2010-01-20 08:10:41,1,2,"7,110"\n', "decimals or thousands"),
        (HEADER + "a,2010-01-20 08:10:41,38,4,21,9,7\n", "more cells"),
        (HEADER + "a,1010-01-20 08:10:41,1,2,3\n", "too far from the present"),
        (HEADER + "a,2010-01-20 08:10:41,1,2,3\n" * 2, "'a' appears twice"),
        ("time,lat,Lat (deg),lon\n", "'lat' and 'Lat .deg.' could each be the latitude; choose with --column"),
        ("time,lat,depth\n", "no 'longitude' column"),
        (HEADER, "holds no origin"),
        ("hello\n", "no column is known"),
        ("<quakeml", "cannot be read as origins"),
        ("", "empty"),
    ],
)
def test_a_bad_table_names_its_line_and_cause(tmp_path, text, cause):
    with pytest.raises(RecorderSyncError, match=cause):
        origins_in(tmp_path, text)


def test_a_bulletin_without_ids_gets_the_same_ones_at_every_reading(tmp_path):
    obspy.read_events().write(str(tmp_path / "events.txt"), format="ZMAP")
    first, second = (read_origins(tmp_path / "events.txt", Reporter()) for _ in range(2))
    assert first == second
    assert [origin.depth_km for origin in first] == [1, 14.4, 7]


def test_one_id_cannot_name_two_earthquakes_until_the_first_is_forgotten(cli, network):
    moved = Origin("Aígio", ORIGIN.time_ns + 10**9, 38, 22, 9)
    for origin in (ORIGIN, moved):
        add_origins(network, [origin], Reporter())
    with pytest.raises(RecorderSyncError, match="already has an event"):
        add_origins(network, [Origin("b", 0, 0, 0, 0), Origin("Aígio", 0, 38, 22, 9)], Reporter())
    assert network.store.catalogue.origins() == [moved]
    assert cli("bulletin", "--network", network.folder, "--forget", "Aígio", "--json").json["events"] == []
    assert "no event 'Aígio'" in cli("bulletin", "--network", network.folder, "--forget", "Aígio").error


def test_a_revised_origin_under_a_new_id_replaces_the_old(network):
    elsewhere, twin = replace(ORIGIN, event="elsewhere", latitude=45), replace(ORIGIN, event="twin")
    add_origins(network, [ORIGIN, elsewhere, twin], Reporter())
    assert len(network.store.catalogue.origins()) == 3  # one file may hold two earthquakes however close
    revised, reporter = replace(ORIGIN, event="revised", time_ns=ORIGIN.time_ns + 4 * 10**8), Reporter()
    add_origins(network, [revised], reporter)
    assert network.store.catalogue.origins() == [elsewhere, revised]
    assert "revised replaces Aígio" in reporter.warnings[0]


SENSOR = '[[instrument]]\nchannel = "XX.A..HHZ"\nsensitivity = 1e9\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEMPLATE.replace("version = 1", "version = 2"), "format_version is 2"),
        (TEMPLATE.replace("use_scale", "use_skale"), "did you mean 'use_scale_site_terms'"),
        (TEMPLATE.replace("= false", '= "no"'), "true or false"),
        (TEMPLATE + "on_ratio = 0\n", r"\[trigger\]: 'on_ratio' is 0"),
        (TEMPLATE + "[[station]\n", f"line {len(TEMPLATE.splitlines()) + 1}"),
        (TEMPLATE + '[[station]]\nid = "A"\n', "form NETWORK.STATION"),
        (TEMPLATE + '[[station]]\nid = "XX.A"\nlatitude = nan\nlongitude = 1\n', "number 1: 'latitude' is nan"),
        (TEMPLATE + SENSOR + "natural_hz = 1\n", "'damping' is missing"),
        (TEMPLATE + SENSOR + 'at_hz = 1\npoles = ["-1+i"]\n', "'poles' must list numbers"),
        (TEMPLATE + SENSOR + "start = 2020-01-01\nend = 2019-01-01\n", "ends before it starts"),
        (TEMPLATE + SENSOR + "end = 2021-01-01\n" + SENSOR + "start = 2020-06-01\n", "to 2021-01-01.*2020-06-01"),
    ],
)
def test_a_mistake_in_the_network_file_is_named_with_its_place(text, cause):
    with pytest.raises(RecorderSyncError, match=f"network.toml.*{cause}"):
        parse_network_file(text, "network.toml")


def test_a_user_s_scale_file_states_the_sign_of_its_site_terms(tmp_path):
    (tmp_path / "added.toml").write_text(VICTORIA.replace('"subtract"', '"add"'), encoding="utf-8-sig")
    assert (load_scale("victoria").log_s["MIC"], load_scale("added.toml", tmp_path).log_s["MIC"]) == (0.81, -0.81)
    (tmp_path / "unsigned.toml").write_text(VICTORIA.replace('sign = "subtract"', ""))
    with pytest.raises(RecorderSyncError, match="'sign' is missing"):
        load_scale("unsigned.toml", tmp_path)


def test_the_victorian_site_terms_are_table_8():
    terms = load_scale("victoria").log_s
    assert (len(terms), round(sum(terms.values()) / 17, 2), terms["TMD"]) == (17, 0.30, 0.66)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("PRAGMA user_version = 2", "is version 2"), ("PRAGMA application_id = 1", "not a recorder-sync store")],
)
def test_a_store_that_is_not_ours_is_left_alone(tmp_path, statement, cause):
    path = tmp_path / "store.sqlite"
    Store(path).close()
    other = sqlite3.connect(path)
    other.execute(statement)
    other.close()
    before = path.read_bytes()
    with pytest.raises(RecorderSyncError, match=cause):
        Store(path)
    assert path.read_bytes() == before

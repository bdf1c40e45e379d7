"""The warning about a default scale that is used far from its region."""

import tomllib

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.scales import load_scale
from recorder_sync.scales.file import scale_keys
from recorder_sync.scales.suitability import misplaced
from test_support.bench import Bench
from test_support.signals import START, burst, noise

OURS = 'format_version = {}\nname = "ours"\ncitation = "Us"\nbased_on = "victoria"\n'
FIJI = '[region]\nname = "Fiji"\nlatitude = [-21, -15]\nlongitude = [176, 182]\n'


@pytest.mark.parametrize(
    ("latitude", "longitude", "nearby"),
    [
        pytest.param(-37.81, 144.96, None, id="Melbourne"),
        pytest.param(-35.28, 149.13, None, id="Canberra"),
        pytest.param(-34.93, 138.60, "south-australia", id="Adelaide"),
        pytest.param(-31.95, 115.86, "western-australia", id="Perth"),
        pytest.param(-42.88, 147.33, "eastern-australia", id="Hobart"),
        pytest.param(34.05, -118.24, "hutton-boore", id="Los Angeles"),
        pytest.param(37.77, 237.58, "bakun-joyner", id="San Francisco, counted eastwards"),
        pytest.param(60.39, 5.32, "iaspei-ml", id="Bergen"),
        pytest.param(float("nan"), 5.32, None, id="unknown"),
    ],
)
def test_each_place_is_offered_its_own_region_s_scale(latitude, longitude, nearby):
    found = misplaced(load_scale("victoria"), [latitude], [longitude])
    assert (found and (found.nearby or "iaspei-ml")) == nearby


def test_one_outlying_station_does_not_move_a_network():
    assert misplaced(load_scale("victoria"), [-37, -38, 0], [145, 146, 0]) is None
    assert misplaced(load_scale("victoria"), [-37, 60, 61], [145, 5, 6])


def test_a_region_may_cross_the_date_line(write):
    scale = load_scale(str(write("ours.toml", OURS.format(2) + FIJI)))
    assert misplaced(scale, [-17], [-179]) is None
    assert misplaced(scale, [-17], [-170])


def test_a_region_is_not_handed_on(write):
    assert load_scale(str(write("ours.toml", OURS.format(1)))).region is None
    keys = scale_keys("victoria")  # with which a fitted scale's file begins
    assert ("region" in keys, keys["format_version"]) == (False, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OURS.format(1) + FIJI, "must be 2 in a file that has a region"),
        (OURS.format(3), "this release reads up to 2"),
        (OURS.format(2) + FIJI.replace("-21", "-121"), "'latitude' must be"),
        (OURS.format(2) + FIJI.replace("longitude = [176, 182]", ""), "'longitude' must be"),
    ],
    ids=["old version", "later version", "latitude", "no longitude"],
)
def test_a_faulty_region_is_refused(write, text, cause):
    with pytest.raises(RecorderSyncError, match=cause):
        load_scale(str(write("ours.toml", text)))


def warned_of(outcome):
    return [line.split()[1].rstrip(",") for line in outcome.err.splitlines() if "the default scale for" in line]


@pytest.mark.parametrize(
    ("place", "options", "expected", "confirmed"),
    [
        ("-37.7,145.8", "", [], []),
        ("60.4,5.3", "", ["victoria", "gibson"], []),
        ("60.4,5.3", "--scale iaspei-ml", ["gibson"], []),
        ("60.4,5.3", "--scale victoria --duration-scale gibson", [], ["victoria", "gibson"]),
    ],
)
def test_init_warns_unless_the_scale_was_chosen(cli, write, tmp_path, place, options, expected, confirmed):
    stations = write("stations.csv", f"network,station,latitude,longitude\nXX,AAA,{place}\n")
    assert warned_of(cli("init", "--network", tmp_path / "new", "--stations", stations, *options.split())) == expected
    assert tomllib.loads((tmp_path / "new/network.toml").read_text()).get("confirmed_scales") == confirmed


def test_a_network_warns_once_for_each_scale_until_it_is_chosen(cli, network, write):
    Bench(noise(45) + burst(45, 20, 5, 30_000, ramp_s=2), longitude=0.1).play().pull(network)
    origins = write("origins.csv", f"event,time,latitude,longitude,depth_km\ne,{START + 18.2},0,0,0\n")

    def run(*words):
        return cli(*words, "--network", network.folder)

    first = run("bulletin", "--origins", origins)
    assert warned_of(first) == ["victoria", "gibson"]
    assert "consider iaspei-ml" in first.err
    assert "consider lee" in first.err
    assert warned_of(cli("magnitude", network.folder)).count("victoria") == 1
    assert warned_of(run("bulletin", "--scale", "victoria")) == ["gibson"]
    assert warned_of(run("revise", "--scale", "victoria", "--apply")) == ["gibson"]
    assert warned_of(run("events")) == ["gibson"]
    run("revise", "--duration-scale", "lee", "--apply")
    assert warned_of(run("events")) == []


@pytest.mark.parametrize(
    ("headers", "cells", "options", "advice"),
    [
        ("latitude,longitude", "-32,116", "", "the events are over 200 km from there; consider western-australia"),
        ("station_latitude,station_longitude", "60,5", "", "the stations are over 200 km from there; consider iaspei"),
        ("latitude,longitude", "-32,116", "--scale victoria", None),
        ("latitude,longitude", "-37,145", "", None),
        ("latitude,longitude", ",", "", None),
    ],
)
def test_a_file_of_readings_is_judged_by_the_places_that_it_gives(cli, write, headers, cells, options, advice):
    path = write("readings.csv", f"event,station,wa_mm,hypocentral_km,{headers}\ne,AAA,1,100,{cells}\n")
    outcome = cli("magnitude", path, *options.split())
    assert (outcome.status, warned_of(outcome)) == (0, ["victoria"] if advice else [])
    assert (advice or "") in outcome.err

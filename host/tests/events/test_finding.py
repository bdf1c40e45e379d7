"""Weak, deep, doubled and tiny earthquakes, from ground motion to events."""

import numpy as np
import obspy
import pytest
from scipy import signal

from test_support.quakes import MINE_MODEL, MINE_TRIGGER, SITES, Quake, files_of, motion
from test_support.rays import is_in_ellipse
from test_support.signals import START


def shaken(quakes, length_s=45, sites=SITES):
    return {code: motion(site, quakes, length_s) for code, site in sites.items()}


def late_s(event, quake, sites=SITES):
    return [pick.time.timestamp() - quake.arrival(sites[pick.station], pick.phase).timestamp for pick in event.picks]


def holds(event, quake):
    found = event.uncertainty
    place = quake.latitude, quake.longitude
    return is_in_ellipse(*event.epicentre, found.major_km, found.minor_km, found.major_azimuth_deg, place)


def test_one_trigger_is_located_from_its_neighbours_windows_which_are_stored_once(played):
    quake = Quake(20, 0)
    network = played(shaken([quake]), toml="on_ratio = 10\n")
    (event,) = network.events()
    assert [each.station for each in network.bulletin().records] == ["DAM"]
    assert (event.uncertainty.stations, holds(event, quake)) == (5, True)
    assert (quake.miss_km(vars(event)) < 1, event.magnitude) == (True, pytest.approx(0, abs=0.1))
    files = sorted(network.folder.glob("waveforms/*/*/*"))
    assert played(shaken([quake])).events() == [event]
    assert (len(files), sorted(network.folder.glob("waveforms/*/*/*"))) == (5, files)


@pytest.mark.parametrize(
    "first",
    [
        pytest.param(Quake(14.6, 1.6), id="doublet"),
        pytest.param(Quake(14.2, 0.2), id="precursor", marks=pytest.mark.long),
        pytest.param(Quake(13, 0.4), id="foreshock", marks=pytest.mark.long),
    ],
)
def test_a_smaller_earthquake_just_before_lends_no_pick_and_takes_no_peak(played, first):
    *others, event = played(shaken([first, main := Quake(15, 2.4)])).events()
    assert (len(event.picks), max(map(abs, late_s(event, main))) < 0.15) == (10, True)
    assert (event.depth_km, event.magnitude) == (pytest.approx(7, abs=1.2), pytest.approx(2.4, abs=0.08))
    assert all(not each.preferred or each.preferred.value < first.magnitude + 0.3 for each in others)


@pytest.mark.long
def test_where_an_overlap_withholds_an_ml_it_withholds_the_ground_motion(played):
    events = played(shaken([Quake(), Quake(19, 2.0, -37.60, 145.66)], 50)).events()
    stations = [each for event in events for each in event.stations]
    assert {(each.used, each.ground_motion is not None) for each in stations} == {(True, True), (False, False)}


@pytest.mark.long
def test_a_deep_earthquake_is_put_deep_or_else_said_to_be_at_the_limit(played):
    sites = {code: (-37.7 + 3 * (lat + 37.7), 145.8 + 3 * (lon - 145.8), 0) for code, (lat, lon, _) in SITES.items()}
    quake, model = Quake(15, 3.5, -37.6, 146.0, 138), "[model]\nvp_km_s = [6.0]\nvs_km_s = [3.45]\n"
    network = played(shaken([quake], 100, sites), sites, model)
    (event,) = network.events()
    assert (event.depth_km, holds(event, quake)) == (pytest.approx(138, abs=10), True)
    assert any("below 40 km" in each for each in event.warnings)
    path = network.folder / "network.toml"
    path.write_text(path.read_text().replace(model, model + "depths_km = [0, 40]\n"))
    network.locate()
    for event in network.events():
        assert event.warnings or event.kind == "distant"


@pytest.mark.parametrize(("sign", "turned"), [(1, None), (-1, None), (1, "dip"), (1, "gain")])
def test_a_clear_first_motion_is_read_and_exported(played, tmp_path, sign, turned):
    network = played({"DAM": motion(SITES["DAM"], [], 10)})
    waves, _, path = files_of(tmp_path, {code: motion(SITES[code], [Quake(first_motion=sign)], 30) for code in ["EST"]})
    inventory = obspy.read_inventory(path)
    vertical = inventory.select(station="EST", channel="HHZ")[0][0][0]
    vertical.dip = 90 if turned == "dip" else -90
    vertical.response.instrument_sensitivity.value *= -1 if turned == "gain" else 1
    (event,) = network.replay(waves, inventory, runtime="micropython").events
    expected = "positive" if (sign > 0) != bool(turned) else "negative"
    assert [(pick.phase, pick.polarity) for pick in event.picks] == [("P", expected), ("S", None)]
    assert [pick.polarity for pick in network.catalog()[0].picks] == [expected, None]
    network.export(tmp_path / "events.nordic", "nordic")
    assert obspy.read_events(tmp_path / "events.nordic")[0].picks[0].polarity == expected


@pytest.mark.long
def test_a_first_motion_near_the_noise_is_left_unread_and_not_guessed(played):
    quakes = [Quake(15 + 25 * n, -0.2 + 0.05 * n, coda_s=2, first_motion=1) for n in range(16)]
    read = [
        pick.polarity for event in played(shaken(quakes, 420)).events() for pick in event.picks if pick.phase == "P"
    ]
    assert (read.count("negative"), read.count("positive") > 30, read.count(None) > 5) == (0, True, True)


@pytest.mark.long
def test_in_a_mine_two_events_a_second_apart_keep_their_own_sizes(played):
    """Each is compared with the same shaking when it comes alone."""
    places_m = [(200, 0, -600), (-200, 0, -700), (0, 250, -900), (0, -250, -650), (100, 180, -850), (-90, -170, -880)]
    sites = {f"M{n}": (-37.7 + north / 111e3, 145.8 + east / 88e3, up) for n, (north, east, up) in enumerate(places_m)}
    band, seconds = signal.butter(2, (60, 250), "bandpass", fs=1000, output="sos"), np.arange(16_000)[:, None] / 1000

    def shaking(number, site, at_s, nm_s):
        km = Quake(0, 0, -37.7, 145.8, 0.75).distance_km(site)
        after_p, after_s = (seconds - at_s - km / speed for speed in (6.0, 3.45))
        envelope = (after_p > 0) * np.exp(-np.abs(after_p) / 0.02) * [0.4, 0.15, 0.15]
        envelope += (after_s > 0) * np.exp(-np.abs(after_s) / 0.04) * [0.4, 1, 1]
        burst = signal.sosfilt(band, np.random.default_rng(number).normal(size=(1000, 3)), axis=0)
        return nm_s / km * envelope * np.tile(burst, (16, 1))

    planted = [(6, 2e4), (10, 2e4), (11, 1.5e5), (14, 1.5e5)]
    motions = {
        code: np.random.default_rng(n).normal(0, 10, (16_000, 3)) + sum(shaking(n, site, *each) for each in planted)
        for n, (code, site) in enumerate(sites.items())
    }
    events = played(motions, sites, MINE_MODEL, 1000, settings=MINE_TRIGGER).events()
    assert [each.time.timestamp() - START.timestamp for each in events] == pytest.approx([6, 10, 11, 14], abs=0.01)
    small, first, second, large = (each.magnitude for each in events)
    assert (first, second, large - small) == pytest.approx((small, large, np.log10(7.5)), abs=0.06)

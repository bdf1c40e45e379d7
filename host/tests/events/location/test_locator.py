"""Travel times, hypocentres and their regions, from picks."""

from dataclasses import replace

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth
from obspy.taup import TauPyModel

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.events.location.locator import locate
from recorder_sync.instrument.setup import Site
from recorder_sync.network.file import TEMPLATE, parse_network_file
from recorder_sync.network.picks import Pick
from recorder_sync.network.velocity_model import Model, Paths
from test_support.rays import first_arrival_s, is_in_ellipse, trial


def by_station(sites):
    return lambda pick: sites[pick.station_id]


@pytest.mark.parametrize("phase", "PS")
def test_the_default_model_gives_iasp91_s_times(phase):
    taup = TauPyModel("iasp91")
    for depth_km, km in ((5, 3), (12, 60), (25, 30), (10, 250)):
        first, *_ = taup.get_travel_times(depth_km, km / 111.195, [phase, phase.lower(), f"{phase}n"])
        assert Model().travel_s(phase, km, depth_km) == pytest.approx(first.time, rel=0.006)  # ours is flat


def test_times_and_tables_match_ray_tracing_with_a_slow_layer_and_a_buried_sensor():
    model = Model((0, 2, 9, 14, 30), (4, 6.1, 5.5, 6.6, 8), (2, 3.5, 3.1, 3.8, 4.5), depths_km=(-1, 40))
    random = np.random.default_rng(0)
    for _ in range(60):
        km, depth_km, sensor_km = 10 ** random.uniform(-1, 2.7), random.uniform(-1, 40), random.uniform(-2, 3)
        expected_s = first_arrival_s(model.tops_km, model.vp_km_s, km, depth_km, sensor_km)
        assert model.travel_s("P", km, depth_km, sensor_km) == pytest.approx(expected_s, rel=1e-4)
        tabled_s = Paths(model, ["P"], np.array([[0, 0, sensor_km]])).times_s(np.array([[km, 0, depth_km]]))
        assert tabled_s[0, 0] == pytest.approx(expected_s, rel=0.01)


def exact_picks(sites, latitude, longitude, depth_km, error_s, model):
    return [
        Pick(
            name,
            phase,
            round(
                1e9
                * first_arrival_s(
                    model.tops_km, model.speeds_km_s(phase), metres / 1000, depth_km, -site.elevation_m / 1000
                )
            ),
            error_s,
        )
        for name, site in sites.items()
        for metres in gps2dist_azimuth(latitude, longitude, site.latitude, site.longitude)[:1]
        for phase in "PS"
    ]


def ring(latitude, longitude, degrees, elevations_m=(0, 0, 0, 0, 0), arc_deg=360):
    angles = np.radians(np.arange(5) * arc_deg / 5)
    east = degrees / np.cos(np.radians(latitude)) * np.sin(angles)
    places = zip(latitude + degrees * np.cos(angles), (longitude + east + 180) % 360 - 180, elevations_m, strict=True)
    return {f"XX.S{number}": Site(*place) for number, place in enumerate(places)}


def miss_km(found, latitude, longitude):
    return gps2dist_azimuth(found.latitude, found.longitude, latitude, longitude)[0] / 1000


@pytest.mark.parametrize(
    ("place", "degrees", "depth_km", "elevations_m", "within_km"),
    [
        ((-37.7, 145.8), 0.15, 8, (0, 900, 300, 0, 1500), 0.2),
        ((-17, 179.98), 1.5, 12, (0, 0, 0, 0, 0), 1),  # across the date line, with head waves
        ((67.8, 20.2), 0.003, 0.6, (-400, -900, -500, -300, -800), 0.01),  # a mine, with sensors below the source
    ],
)
def test_exact_picks_give_the_source_at_any_scale(place, degrees, depth_km, elevations_m, within_km):
    sites = ring(*place, degrees, elevations_m)
    source = place[0] + degrees / 4, place[1] + degrees / 5
    found = locate(exact_picks(sites, *source, depth_km, degrees / 5, Model()), by_station(sites), Model())
    assert miss_km(found, *source) < within_km
    assert found.depth_km == pytest.approx(depth_km, abs=10 * within_km)
    assert abs(found.time_ns / 1e9) < within_km


def test_a_wrong_pick_counts_for_little_and_does_not_close_the_gap():
    sites = ring(0, 0, 0.15, arc_deg=200) | {"XX.BAD": Site(0, -0.15)}
    picks = exact_picks(sites, 0, 0, 8, 0.03, Model())[:-1]
    found = locate([*picks[:-1], replace(picks[-1], time_ns=picks[-1].time_ns + 3 * 10**9)], by_station(sites), Model())
    assert miss_km(found, 0, 0) < 0.5
    assert (found.picks[-1].weight < 0.05, found.picks[-1].residual_s) == (True, pytest.approx(3, abs=0.2))
    assert (found.quality.gap_deg, found.quality.stations) == (pytest.approx(200, abs=4), 5)


def test_stations_in_a_line_leave_the_side_open_and_the_region_says_so():
    sites = {f"XX.S{number}": Site(0, 0.1 * number) for number in range(4)}
    found = locate(exact_picks(sites, 0.12, 0.13, 5, 0.03, Model()), by_station(sites), Model())
    ellipse = found.latitude, found.longitude, found.quality.major_km, found.quality.minor_km
    assert all(is_in_ellipse(*ellipse, found.quality.major_azimuth_deg, (side, 0.13)) for side in (0.11, -0.11))


@pytest.mark.parametrize("trials", [20, pytest.param(150, marks=pytest.mark.long)])
def test_the_95_percent_region_holds_the_truth_in_a_crust_that_is_not_the_model_s(trials):
    held = []
    for seed in range(trials):
        sites, picks, truth = trial(seed)
        found = locate(picks, by_station(sites), Model(depths_km=(-0.8, 40)))
        quality = found.quality
        held.append(
            [
                *(
                    is_in_ellipse(
                        found.latitude,
                        found.longitude,
                        part * quality.major_km,
                        part * quality.minor_km,
                        quality.major_azimuth_deg,
                        truth,
                    )
                    for part in (1, 1 / 3)
                ),
                quality.depths_km[0] <= truth[2] <= quality.depths_km[1],
                abs(found.time_ns / 1e9) <= quality.time_error_s,
            ]
        )
    ellipse, a_third, depth, time = np.mean(held, axis=0)
    print(f"\n{trials} trials: ellipse {ellipse:.1%}, a third of it {a_third:.1%}, depth {depth:.1%}, time {time:.1%}")
    assert min(ellipse, depth, time) >= 0.9
    assert a_third < 0.75  # it does not succeed by being huge


@pytest.mark.parametrize(("away_km", "depths_km"), [((60, 200), (3, 25)), ((0, 30), (50, 220))], ids=["far", "deep"])
def test_the_region_holds_a_source_that_is_many_times_as_far_as_the_network_is_wide(away_km, depths_km):
    random, model, held = np.random.default_rng(0), Model(may_be_deeper=True), []
    for _ in range(20):
        sites, azimuth = ring(0, 0, random.uniform(0.03, 0.14)), random.uniform(0, 2 * np.pi)
        source, depth_km = (
            random.uniform(*away_km) / 111 * np.array([np.cos(azimuth), np.sin(azimuth)]),
            random.uniform(*depths_km),
        )
        slowness = random.normal(1, 0.03)
        picks = [
            replace(pick, time_ns=round(pick.time_ns * slowness + random.normal(0, 5e7)))
            for pick in exact_picks(sites, *source, depth_km, 0.05, model)
        ]
        found = locate(picks, by_station(sites), model)
        ellipse = found.quality.major_km, found.quality.minor_km, found.quality.major_azimuth_deg
        shallowest_km, deepest_km = found.quality.depths_km
        held.append(
            (is_in_ellipse(found.latitude, found.longitude, *ellipse, source), shallowest_km <= depth_km <= deepest_km)
        )
    assert min(np.mean(held, axis=0)) >= 0.9


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tops_km = [0, 5]\nvp_km_s = [5]", "2 tops_km, 1 vp_km_s"),
        ("tops_km = [0, 9, 5]\nvp_km_s = [5, 6, 7]", r"that increase \(line"),
        ("vp_km_s = [5800]", "in km/s"),
        ("vp_km_s = [3.4]\nvs_km_s = [5.9]", "S well below P"),
        ("vs_km_s = [3, 4, 4.5]\nvp_over_vs = 1.7", "not both"),
        ("depth_km = [0, 5]", "did you mean 'depths_km'"),
    ],
)
def test_a_mistake_in_the_model_is_named(text, cause):
    with pytest.raises(RecorderSyncError, match=rf"\[model\]: .*{cause}"):
        parse_network_file(f"{TEMPLATE}[model]\n{text}\n", "network.toml")

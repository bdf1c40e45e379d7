"""Love & Love's review."""

import json

import numpy as np
import pytest

from tools.planted import Planted


@pytest.fixture
def review(cli):
    return lambda *arguments: cli("fit", "review", *arguments, "--json", "--no-files").json


def south_australia(km):
    return 0.7 + 1.1 * np.log10(km) + 0.0013 * km


def medians(bins):
    return np.array([row["p50"] for row in bins], float)


def test_south_australia_rises_under_bakun_and_joyner_and_is_flat_under_its_own(review, tmp_path):
    made = Planted(1500, 30, 7, (5, 800))
    made.site *= 0
    wa_mm = made.wa_mm(south_australia(made.km), 0.2)
    path = made.write(tmp_path / "r.csv", component="Z", epicentral_km=made.km, depth_km=10, wa_mm=wa_mm)
    found = review(path, "--scale", "bakun-joyner,south-australia")
    foreign, own = found["reviews"]
    assert [row["from_km"] for row in own["by_distance"]] == [15, 50, *range(100, 800, 100)]
    rising = medians(foreign["by_distance"])
    print(f"Bakun & Joyner: {rising.round(2)}; own scale: {medians(own['by_distance']).round(2)}")
    assert (np.diff(rising[1:]) > 0).all()
    assert rising[-1] - rising[0] > 0.6  # what Love & Love found
    assert foreign["per_100_km"] == pytest.approx(0.171 - 0.014, abs=0.01)  # the two formulas' difference
    assert foreign["extrapolated"] == pytest.approx(np.sum(np.hypot(made.km, 10) > 475), rel=0.01)
    assert np.abs(medians(own["by_distance"])).max() < 0.03
    assert abs(own["per_100_km"]) < own["per_100_km_ci95"]
    spread = 0.2 * (6 / 7) ** 0.5 * np.array([-1.282, -0.842, 0.842, 1.282])
    assert [own["by_distance"][4][f"p{n}"] for n in (10, 20, 80, 90)] == pytest.approx(spread, abs=0.03)
    assert found["catalogue"]["mean_change"] < -0.3
    assert abs(own["recurrence"]["b"] - 1) < own["recurrence"]["b_ci95"]


def test_the_selection_rules(cli, review, write):
    events = {
        "kept": [(15, 1.4), (60, 25), (100, 5), (165, 5), (14.9, 5), (200, 1.3), (300, 26)],
        "few": [(20, 5), (100, 5), (300, 5), (10, 5)],
        "short": [(20, 5), (60, 5), (100, 5), (169, 5)],
    }
    rows = [f"{name},S{n},{km},{hz},{n / 10}\n" for name, each in events.items() for n, (km, hz) in enumerate(each)]
    path = write("r.csv", "event,station,epicentral_km,frequency_hz,magnitude\n" + "".join(rows))
    (found,) = review(path)["reviews"]
    assert found["used"] == {"events": 1, "stations": 4, "readings": 4}
    assert found["left_out"] == {"too_near": 2, "off_band": 2, "thin_events": 7}
    assert [each["median"] for each in found["stations"]] == pytest.approx([-0.15, -0.05, 0.05, 0.15])
    assert [each["histogram"].index(1) - 20 for each in found["stations"]] == [-3, -1, 1, 3]
    assert {row["p50"] for row in found["by_distance"]} == {None}
    (found,) = review(path, "--min-stations", 3, "--min-span-km", 100, "--band-hz", "1,30", "--bin-km", 20)["reviews"]
    assert (found["used"]["readings"], found["by_distance"][1]["to_km"]) == (13, 40)
    assert "--min-span-km" in cli("fit", "review", path, "--min-stations", 9, "--no-files").error


def box(west, east, south, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def feature(name, kind, coordinates):
    return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": kind, "coordinates": coordinates}}


def test_zones_of_epicentres_and_of_mid_rays_across_the_date_line(review, tmp_path, write):
    made = Planted(400, 12, 6)
    latitude = np.where(made.event % 2, -1, 1) * 0.5
    east = np.where(made.station < 6, 1, -1) * (0.3 + made.station % 6)  # of the epicentres, in degrees
    values = made.size + made.noise(0.02) + np.where(east > 0, 0.1, -0.1) + (latitude > 0) * 0.2 * (np.abs(east) - 2.8)
    path = made.write(
        tmp_path / "r.csv", latitude=latitude, longitude=180, station_latitude=latitude,
        station_longitude=(east + 360) % 360 - 180, magnitude=values,
    )  # fmt: skip
    zones = [
        feature("north", "Polygon", [box(179, 181, 0, 1)]),
        feature("south", "MultiPolygon", [[box(-181, -179, -1, 0)], [box(0, 1, 0, 1)]]),
        feature("ring", "Polygon", [box(170, 190, -9, 9), box(179, 181, -1, 1)]),
    ]
    rays = [feature("east", "Polygon", [box(-180, -177, -1, 0)]), feature("west", "Polygon", [box(177, 180, -1, 0)])]
    files = [
        write(f"{n}.json", json.dumps({"type": "FeatureCollection", "features": each}))
        for n, each in enumerate((zones, rays))
    ]
    document = review(path, "--zones", files[0], "--ray-zones", files[1])
    (north, south, ring), (east_rays, west_rays) = (
        document["reviews"][0][key] for key in ("epicentre_zones", "ray_zones")
    )
    assert np.nanmax(medians(north["by_distance"])) - np.nanmin(medians(north["by_distance"])) > 0.8
    assert np.nanmax(np.abs(medians(south["by_distance"]))) < 0.15
    assert (north["readings"], south["readings"], ring["readings"]) == (1200, 1200, 0)
    assert "the zone ring" in [each["what"] for each in document["unsettled"]]
    assert east_rays["readings"] == np.sum((east > 0) & (latitude < 0))
    assert np.nanmean(medians(east_rays["by_distance"]) - medians(west_rays["by_distance"])) == pytest.approx(
        0.2, abs=0.04
    )


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("{", "is not GeoJSON"),
        ("[]", "holds no feature"),
        (feature("a", "Point", [1, 2]), "'a' must be a Polygon or a MultiPolygon, not a Point"),
        (feature("a", "Polygon", box(0, 1, 0, 1)), "rings of at least three points"),
        (feature("a", "Polygon", [box(-35, -30, 135, 140)]), "with the longitude first"),
        (feature("a", "Polygon", [box(170, -170, 0, 1)]), "count on past 180"),
    ],
)
def test_wrong_zones(cli, write, content, said):
    path = write("z.json", content if isinstance(content, str) else json.dumps(content))
    assert said in cli("fit", "review", "r.csv", "--zones", path).error

"""Wilkie's steps, site corrections, and the duration and felt scales, against planted values and a real bulletin."""

import math
import tomllib

import numpy as np
import pytest
from scipy import optimize, stats

from recorder_sync import api
from tools.planted import Planted, write_table

GIBSON = {"constant": -1.06, "log_duration": 1.04, "exponent": 1.612, "per_km": 0.003}


@pytest.fixture
def fit(cli):
    return lambda *arguments: cli("fit", *arguments, "--json", *["--no-files"] * ("--output" not in arguments)).json


def by_station(rows):
    return {row["station"]: row for row in rows}


def victoria(km, p1=0.7, p2=0.0056, p3=0.0013):
    return p1 + np.log10(km) + p2 * km * np.exp(-p3 * km)


def test_wilkie_s_parameters_come_back_within_their_errors(cli, fit, tmp_path):
    made = Planted(300, 20, 5, (5, 1000))
    made.site_terms += 0.3
    made.site += 0.3
    wa_mm = made.wa_mm(victoria(made.km), 0.25)
    path = made.write(tmp_path / "r.csv", hypocentral_km=made.km, wa_mm=wa_mm, magnitude=made.size)
    found = fit("wilkie", path, "--scale", "hutton-boore", "--output", tmp_path / "new.toml")
    region = found["region"]
    assert abs(region["p2"] - 0.0056) < region["p2_error"] < 0.0005
    assert abs(region["p3"] - 0.0013) < region["p3_error"] < 0.0001
    p1 = 0.7 - made.site_terms
    assert sum(abs(row["p1"] - each) < row["error"] for row, each in zip(found["station_p1"], p1, strict=True)) >= 18
    assert [site["log_s"] for site in found["sites"]] == pytest.approx([0.7 - row["p1"] for row in found["station_p1"]])
    inside = [
        abs(row[name] - truth) < row[f"{name}_error"]
        for row, each in zip(found["station_fits"], p1, strict=True)
        for name, truth in (("p1", each), ("p2", 0.0056), ("p3", 0.0013))
    ]
    assert np.mean(inside) > 0.85

    rows, first = made.station == 0, found["station_fits"][0]
    values, covariance = optimize.curve_fit(
        victoria, made.km[rows], (made.size - np.log10(wa_mm))[rows], (0.7, 0.005, 0.001)
    )
    assert [first[name] for name in ("p1", "p2", "p3")] == pytest.approx(values, rel=1e-3)
    assert [first[f"{name}_error"] for name in ("p1", "p2", "p3")] == pytest.approx(
        2 * np.diag(covariance) ** 0.5, rel=1e-3
    )
    events = cli("magnitude", path, "--scale", tmp_path / "new.toml", "--json").json["events"]
    errors = np.array([each["magnitude"] for each in events]) - made.sizes
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.25 / 5**0.5), abs=0.015)

    # The paper's third step, with the region's values given.
    fixed = fit("wilkie", path, "--p2", 0.0056, "--p3", 0.0013, "--bedrock", "S003")
    rest = (made.size - np.log10(wa_mm) - victoria(made.km, 0))[rows]
    assert (fixed["station_p1"][0]["p1"], fixed["station_p1"][0]["error"]) == pytest.approx(
        (rest.mean(), 2 * stats.sem(rest))
    )
    assert by_station(fixed["sites"])["S003"]["log_s"] == 0


def test_a_negative_p3_is_explained_and_not_printed(fit, tmp_path):
    made = Planted(200, 4, 4, (5, 295))
    wa_mm = made.wa_mm(victoria(made.km, 0.14, 0.00083, -0.00383), 0.03)  # MIC's, in the paper's Table 1
    found = fit("wilkie", made.write(tmp_path / "r.csv", hypocentral_km=made.km, wa_mm=wa_mm, magnitude=made.size))
    assert found["region"]["p3"] is None
    assert "p3 comes out negative: the readings do not reach far enough" in found["unsettled"][0]["why"]
    assert {(row["p3"], row["reason"][:21]) for row in found["station_fits"]} == {(None, "p3 comes out negative")}
    assert "exp(" not in found["scale"]["text"]


def test_mean_corrections_by_period_and_count_with_their_trends(fit, tmp_path):
    made = Planted(400, 8, 8, (10, 300))
    late = made.event >= 200
    values = made.size + made.site + made.noise(0.1) + 0.5 * (late & (made.station == 1))
    values += 0.3 * (made.station == 2) * (made.size - 1.4) + 0.002 * (made.station == 3) * (made.km - 150)
    rows = (made.event % 2 == 0) | (made.random.random(len(values)) < 0.5)
    time = np.where(late, "1988-06-01T00:00:00", "1985-06-01T00:00:00")
    path = made.write(tmp_path / "r.csv", rows, time=time, epicentral_km=made.km, magnitude=values)
    found = fit("sites", path, "--periods", "1987-01-01")
    counts = np.bincount(made.event[rows], minlength=400)[made.event]
    means = np.bincount(made.event[rows], values[rows], 400)[made.event] / np.maximum(counts, 1)
    assert len(found["corrections"]) == 8 * 2 * 2
    for row in found["corrections"]:
        own = rows & (made.names[made.station] == row["station"]) & (late == bool(row["start"]))
        expected = (means - values)[own & (counts >= row["min_stations"])]
        assert (row["correction"], row["sd"], row["readings"]) == pytest.approx(
            (expected.mean(), expected.std(ddof=1), len(expected))
        )
    adopted = [-row["correction"] for row in found["corrections"] if row["start"] and row["min_stations"] == 8]
    assert [site["log_s"] for site in found["sites"]] == adopted
    trends = by_station(found["trends"])
    assert (trends["S002"]["varies_with"], trends["S003"]["varies_with"]) == (["magnitude"], ["distance"])
    assert trends["S003"]["per_100_km"] == pytest.approx(-0.2 * 0.85, abs=0.02)  # the mean takes up its own share
    assert "the correction of S001 differs between periods; the scale takes the latest" in found["warnings"]


def test_a_new_station_is_on_probation_until_its_term_is_reliable(cli, fit, tmp_path):
    made = Planted(120, 6, 5, (10, 300))
    wa_mm, first, second = made.wa_mm(victoria(made.km), 0.15), tmp_path / "first.toml", tmp_path / "second.toml"
    young = (made.station != 5) | (np.cumsum(made.station == 5) <= 2)
    path = made.write(tmp_path / "r.csv", young, hypocentral_km=made.km, wa_mm=wa_mm)
    assert (
        by_station(fit("joint", path, "--no-distance-terms", "--output", first)["sites"])["S005"]["status"]
        == "probation"
    )

    def new_station(scale):
        event = cli("magnitude", path, "--scale", scale, "--json").json["events"][made.event[made.station == 5][0]]
        used = [each["magnitude"] for each in event["stations"] if each["used"]]
        assert event["magnitude"] == pytest.approx(np.mean(used), abs=0.001)
        return by_station(event["stations"])["S005"]

    waiting = new_station(first)
    assert (waiting["used"], waiting["reason"][:12], waiting["magnitude"] > 0) == (False, "on probation", True)
    made.write(path, hypocentral_km=made.km, wa_mm=wa_mm)
    (site,) = fit("sites", path, "--scale", first, "--new-only", "--output", second)["sites"]
    before, after = (tomllib.loads(each.read_text())["site_terms"]["stations"] for each in (first, second))
    assert after == before | {"S005": round(site["log_s"], 4)}
    assert site["log_s"] - np.mean([*before.values()]) == pytest.approx(
        made.site_terms[5] - made.site_terms[:5].mean(), abs=site["ci95"]
    )
    assert new_station(second)["used"]


def durations(made, magnitude):
    return 10 ** (((magnitude + 1.06 - 0.003 * made.km) / 1.04) ** (1 / 1.612))


def covers(coefficients, truth):
    return [abs(coefficients[name]["value"] - value) <= coefficients[name]["ci95"] for name, value in truth.items()]


def test_gibson_s_common_parameters_and_site_corrections_come_back(cli, fit, tmp_path):
    made = Planted(400, 10, 5, (5, 200))
    made.sizes = made.random.uniform(0.5, 3.5, 400)
    duration_s = durations(made, made.sizes[made.event] + made.site + made.noise(0.05))
    assigned = (made.sizes + made.random.normal(0, 0.1, 400))[made.event]
    path = made.write(tmp_path / "r.csv", hypocentral_km=made.km, duration_s=duration_s, magnitude=assigned)
    found = fit("duration", path, "--scale", "lee", "--depth-km", 1, "--output", tmp_path / "md.toml")
    assert all(covers(found["coefficients"], GIBSON))
    assert found["coefficients"]["exponent"]["ci95"] < 0.2
    assert [site["log_s"] for site in found["sites"]] == pytest.approx(made.site_terms, abs=0.02)
    assert found["held_out"]["misfit_after"] == pytest.approx(0.1, abs=0.015)
    valid = tomllib.loads((tmp_path / "md.toml").read_text())["valid"]
    assert valid["magnitude"] == [math.floor(10 * assigned.min()) / 10, math.ceil(10 * assigned.max()) / 10]

    # A board gives what the host does at no distance, and takes the terms as they are.
    constant, factor, exponent = found["boards"]["S004"]
    host = api.station_magnitude(tmp_path / "md.toml", station="S004", duration_s=60, hypocentral_km=0)
    assert constant + factor * math.log10(60) ** exponent == pytest.approx(host.magnitude, abs=0.001)
    assert (
        "out of range"
        in api.station_magnitude(tmp_path / "md.toml", station="S004", duration_s=3000, hypocentral_km=9).reason
    )


def test_gibson_s_parameters_come_back_for_each_station(fit, tmp_path):
    made = Planted(1500, 15, 1, (5, 200))
    size = made.random.uniform(0.5, 3.5, 1500)
    duration_s, assigned = durations(made, size + made.site), size + made.noise(0.1)
    rows = (made.station != 14) | (np.cumsum(made.station == 14) < 5)
    path = made.write(tmp_path / "r.csv", rows, hypocentral_km=made.km, duration_s=duration_s, magnitude=assigned)
    found = fit("duration", path, "--per-station", "--output", tmp_path / "md.toml")
    *settled, new = found["station_fits"]
    inside = [
        covers(row["coefficients"], GIBSON | {"constant": -1.06 - term})
        for row, term in zip(settled, made.site_terms, strict=False)
    ]
    assert np.mean(inside) > 0.85
    assert new["coefficients"] is None
    assert found["unsettled"][-1]["what"] == "the own coefficients of S014"
    reading = {"duration_s": 10 ** (1.5 ** (1 / 1.612)), "hypocentral_km": 100}
    assert api.station_magnitude(tmp_path / "md.toml", station="S002", **reading).magnitude == pytest.approx(
        0.8 - made.site_terms[2], abs=0.07
    )
    assert api.station_magnitude(tmp_path / "md.toml", station="S014", **reading).reason.startswith("on probation")


def test_a_narrow_range_holds_the_exponent_and_the_distance_term(fit, tmp_path):
    made = Planted(60, 4, 3, (5, 8))
    size = made.random.uniform(1, 1.8, 60)[made.event]
    path = made.write(
        tmp_path / "r.csv", hypocentral_km=made.km, duration_s=durations(made, size + made.noise(0.1)), magnitude=size
    )
    found = fit("duration", path)
    assert [each["what"] for each in found["unsettled"]] == ["exponent", "per_km"]
    assert [found["coefficients"][name]["value"] for name in ("exponent", "per_km")] == [None, None]


@pytest.mark.parametrize(
    ("kind", "expected", "sd"), [("md", (-4.23, 3.14, 0.00023), 0.03), ("ml", (-3.40, 2.78, -0.0008), 0.35)]
)
def test_norway_s_durations(fit, reference, kind, expected, sd):
    bulletin = reference / "nnsn-bulletin/mag2nor.cat"
    found = fit("duration", bulletin, "--form", "parham", "--no-station-terms", "--assigned", kind)
    values = [found["coefficients"][name]["value"] for name in ("constant", "log_duration", "per_km")]
    print(f"Norway, to {kind}: {values}, sd {found['residual_sd']:.3f}")
    # Twice BER has two codas of one event. The reference regression counts both, and a station here counts once.
    assert (np.abs(np.subtract(values, expected)) < (0.05, 0.03, 0.00002)).all()
    assert found["residual_sd"] == pytest.approx(sd, abs=0.015)


def test_norway_s_amplitudes_give_its_published_attenuation(fit, reference):
    found = fit("joint", reference / "nnsn-bulletin/mag2nor.cat", "--scale", "iaspei-ml")
    print("Norway:", found["coefficients"], found["held_out"])
    assert all(covers(found["coefficients"], {"spreading": 0.91, "absorption_per_km": 0.00087}))


def test_the_felt_radius(cli, fit, tmp_path):
    random = np.random.default_rng(2)
    radius_km, depth_km = np.geomspace(8, 400, 25), random.uniform(2, 20, 25)
    along = np.log(np.hypot(radius_km, depth_km))
    sizes = 1.01 * along + 0.43 + random.normal(0, 0.2, 25)
    path = write_table(tmp_path / "felt.csv", {"felt_radius_km": radius_km, "depth_km": depth_km, "ML": sizes})
    found, line = fit("felt", path, "--output", tmp_path / "ours.toml"), stats.linregress(along, sizes)
    assert found["coefficients"]["ln_radius"] == pytest.approx(
        {"value": line.slope, "ci95": line.stderr * stats.t.ppf(0.975, 23)}
    )
    assert all(covers(found["coefficients"], {"ln_radius": 1.01, "constant": 0.43}))
    historic = api.station_magnitude(tmp_path / "ours.toml", felt_radius_km=40, depth_km=30)
    assert historic.magnitude == pytest.approx(line.intercept + line.slope * math.log(50), abs=0.001)
    path = write_table(tmp_path / "felt.csv", {"felt_radius_km": [50] * 25, "ML": sizes})
    assert "cannot settle B1" in cli("fit", "felt", path, "--no-files").error

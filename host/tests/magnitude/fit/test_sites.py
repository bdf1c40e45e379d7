"""Mean site corrections and probation, against planted values."""

import tomllib

import numpy as np
import pytest

from tools.planted import Planted


def by_station(rows):
    return {row["station"]: row for row in rows}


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
    wa_mm, first, second = (
        made.wa_mm(0.7 + np.log10(made.km) + 0.0056 * made.km * np.exp(-0.0013 * made.km), 0.15),
        tmp_path / "first.toml",
        tmp_path / "second.toml",
    )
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

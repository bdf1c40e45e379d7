"""Duration scales, against planted values and a real bulletin."""

import math
import tomllib

import numpy as np
import pytest

from recorder_sync import api
from tools.planted import Planted

GIBSON = {"constant": -1.06, "log_duration": 1.04, "exponent": 1.612, "per_km": 0.003}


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

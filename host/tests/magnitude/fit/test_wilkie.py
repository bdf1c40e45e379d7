"""Wilkie's three steps, against planted values and SciPy's fit."""

import numpy as np
import pytest
from scipy import optimize, stats

from tools.planted import Planted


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
    assert [site["log_s"] for site in fixed["sites"] if site["station"] == "S003"] == [0]


def test_a_negative_p3_is_explained_and_not_printed(fit, tmp_path):
    made = Planted(200, 4, 4, (5, 295))
    wa_mm = made.wa_mm(victoria(made.km, 0.14, 0.00083, -0.00383), 0.03)  # MIC's, in the paper's Table 1
    found = fit("wilkie", made.write(tmp_path / "r.csv", hypocentral_km=made.km, wa_mm=wa_mm, magnitude=made.size))
    assert found["region"]["p3"] is None
    assert "p3 comes out negative: the readings do not reach far enough" in found["unsettled"][0]["why"]
    assert {(row["p3"], row["reason"][:21]) for row in found["station_fits"]} == {(None, "p3 comes out negative")}
    assert "exp(" not in found["scale"]["text"]

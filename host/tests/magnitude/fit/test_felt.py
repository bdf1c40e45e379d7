"""The magnitude of a felt radius, against SciPy's regression."""

import math

import numpy as np
import pytest
from scipy import stats

from recorder_sync import api
from tools.planted import write_table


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
    for name, planted in (("ln_radius", 1.01), ("constant", 0.43)):
        assert found["coefficients"][name]["value"] == pytest.approx(planted, abs=found["coefficients"][name]["ci95"])
    historic = api.station_magnitude(tmp_path / "ours.toml", felt_radius_km=40, depth_km=30)
    assert historic.magnitude == pytest.approx(line.intercept + line.slope * math.log(50), abs=0.001)
    path = write_table(tmp_path / "felt.csv", {"felt_radius_km": [50] * 25, "ML": sizes})
    assert "cannot settle B1" in cli("fit", "felt", path, "--no-files").error

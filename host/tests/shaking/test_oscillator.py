"""The oscillator and RotD50, against analytic answers and plainer methods."""

import numpy as np
import pytest
from scipy.signal import lsim

from recorder_sync.shaking.intensity import intensity
from recorder_sync.shaking.oscillator import pseudo_acceleration, rotd50
from test_support.signals import burst
from test_support.strong_motion import shaking_g


@pytest.mark.parametrize(("period_s", "damping"), [(0.01, 0.05), (0.1, 0), (1, 0.02), (4, 0.9), (20, 0.05)])
def test_the_response_is_that_of_scipy_s_integration(period_s, damping):
    motion, angular = shaking_g(4, 0, 1, rate=1000)[:, 0], 2 * np.pi / period_s
    _, expected, _ = lsim(([-(angular**2)], [1, 2 * damping * angular, angular**2]), motion, np.arange(4000) / 1000)
    found = pseudo_acceleration(motion, 1000, period_s, damping)
    np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("damping", [0.02, 0.05, 0.2])
def test_resonance_magnifies_by_half_the_inverse_of_the_damping(damping):
    found = pseudo_acceleration(burst(60, 0, 60, 1, hz=2, rate=400)[:, 0], 400, 0.5, damping)
    assert np.abs(found).max() == pytest.approx(1 / (2 * damping), rel=0.001)


@pytest.mark.parametrize("between_deg", [90, -90, 60, 135])
def test_rotd50_is_the_median_of_every_direction_s_peak_at_any_angle_between_the_sensors(between_deg):
    _, north, east = (shaking_g(20, 0, 1) * [1, 1, 0.4]).T
    along = [north * np.cos(angle) + east * np.sin(angle) for angle in np.radians(np.arange(-180, 180))]
    expected = np.median(np.abs(along).max(axis=1))
    assert rotd50(north, along[180 + between_deg], between_deg) == pytest.approx(expected, rel=1e-9)


def test_rotd50_of_motion_in_a_line_and_in_a_circle():
    angles = np.linspace(0, 200 * np.pi, 20001)
    assert rotd50(np.sin(angles), 0 * angles) == pytest.approx(np.sqrt(0.5), rel=1e-3)
    assert rotd50(np.sin(angles), np.cos(angles)) == pytest.approx(1, rel=1e-3)


# The PGV in cm/s that the legend of a ShakeMap on the scale of Worden and others (2012) gives for each intensity
@pytest.mark.parametrize(("pgv_cm_s", "expected"), [(1.4, 4), (4.7, 5), (9.6, 6), (20, 7), (41, 8), (86, 9), (500, 10)])
def test_the_intensity_is_shakemap_s(pgv_cm_s, expected):
    assert intensity(10 * pgv_cm_s) == pytest.approx(expected, abs=0.03)


def test_the_intensity_of_unfelt_motion_is_one():
    assert intensity(0) == intensity(0.01) == 1

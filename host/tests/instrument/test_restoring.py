"""Ground motion from counts, against analytic answers."""

import numpy as np
import pytest
from scipy.fft import next_fast_len
from scipy.signal import butter, resample

from recorder_shared.kernels import MISSING
from recorder_sync.instrument.mended import Mended, Stretch
from recorder_sync.instrument.response import Response
from recorder_sync.instrument.restoring import fast_length, restore
from recorder_sync.instrument.tilt import without_tilt
from test_support.signals import burst, noise, seconds
from test_support.strong_motion import G, shaking_g, through_geophone

GEOPHONE, ACCELEROMETER = Response.geophone(4e8, 4.5, 0.7), Response("acceleration", 4e5)


def restored(counts, response, start=0, rate_hz=100, is_clear=True):
    return restore(Mended.of(counts, Stretch(0, start, len(counts))), 0, response, rate_hz, is_clear)


def test_the_fast_length_is_scipy_s():
    smooth = [2**22, 3**13, 5**9, 2 * 3**7 * 5**4]
    lengths = [*range(1, 1100), *(each + step for each in smooth for step in (-1, 0, 1))]
    assert list(map(fast_length, lengths)) == [next_fast_len(each, real=True) for each in lengths]


@pytest.mark.parametrize("gap_frames", [1, 2, 7, 60, 300, 4000])
@pytest.mark.parametrize("response", [GEOPHONE, ACCELEROMETER])
def test_a_gap_never_raises_the_peaks(response, gap_frames):
    true_m_s = 1e4 / float(response.counts_per_nm(4)) * 1e-9 * 2 * np.pi * 4
    for first in range(1500, 1525, 3):
        counts = burst(40, 10, 12, 1e4, hz=4, ramp_s=2)[:, 0]
        counts[first : first + gap_frames] = MISSING
        assert restored(counts, response, 500).pgv_m_s == pytest.approx(true_m_s, rel=0.04)


def true_peaks(motion_g):
    fine = resample(motion_g * G, 8 * len(motion_g))
    return np.abs(fine).max(), np.abs(np.cumsum(fine)).max() / 800


def counts_of(motion_g, response):
    return through_geophone(motion_g, 4e8, 4.5, 0.7) if response is GEOPHONE else motion_g * G * 4e5


@pytest.mark.parametrize("response", [GEOPHONE, ACCELEROMETER])
def test_the_peaks_are_those_of_the_ground(response):
    motion_g = shaking_g(40, 10, 0.1)[:, 0]
    found = restored(counts_of(motion_g, response) + 5e4, response)
    assert (found.pga_m_s2, found.pgv_m_s) == pytest.approx(true_peaks(motion_g), rel=0.005)
    np.testing.assert_allclose(found.acceleration_m_s2()[found.measured], motion_g * G, atol=0.005)


@pytest.mark.parametrize("response", [GEOPHONE, ACCELEROMETER])
@pytest.mark.parametrize("beyond", [3, 10, 37, 120])
def test_a_peak_beside_either_end_is_kept_and_the_velocity_is_not_raised(response, beyond):
    motion_g = shaking_g(40, 10, 0.1)[:, 0]
    counts, at, (pga_m_s2, pgv_m_s) = counts_of(motion_g, response), np.abs(motion_g).argmax(), true_peaks(motion_g)
    for part in (counts[: at + beyond], counts[at - beyond :]):
        found = restored(part, response)
        assert found.pga_m_s2 == pytest.approx(pga_m_s2, rel=0.01 if response is ACCELEROMETER else 0.1)
        assert found.pgv_m_s < 1.06 * pgv_m_s


@pytest.mark.parametrize("tilt_g", [0.001, -0.005, 0.02])
def test_a_tilt_that_the_shaking_leaves_adds_nothing_to_the_velocity(tilt_g):
    motion_g = shaking_g(40, 10, 0.3)[:, 0]
    tilted = motion_g + tilt_g * (seconds(40) > 12.5) + noise(40, 1e-5)[:, 0]
    assert restored(tilted * G * 4e5, ACCELEROMETER).pgv_m_s == pytest.approx(true_peaks(motion_g)[1], rel=0.02)


def test_a_fling_that_moves_the_ground_for_good_is_no_tilt():
    counts = burst(60, 20, 2, 0.3 * G * 4e5, hz=0.5)[:, 0] + noise(60)[:, 0]
    np.testing.assert_array_equal(without_tilt(counts, 100), counts)


@pytest.mark.parametrize(
    ("response", "peak_g", "is_clear", "low_hz"),
    [
        (ACCELEROMETER, 0.001, False, 0.2),
        (ACCELEROMETER, 0.001, True, 0.05),
        (ACCELEROMETER, 0.1, False, 0.05),
        (GEOPHONE, 0.001, True, 0.9),
        (GEOPHONE, 0.01, False, 0.9),
        (GEOPHONE, 0.01, True, 0.45),
    ],
)
def test_the_band_is_wider_for_strong_motion(response, peak_g, is_clear, low_hz):
    counts = counts_of(shaking_g(40, 10, peak_g)[:, 0], response)
    assert restored(counts, response, is_clear=is_clear).band_hz == pytest.approx((low_hz, 40))


def test_the_band_goes_on_to_half_of_the_rate_for_a_burst_there_but_not_for_noise_or_hum():
    quiet = noise(40, 10)[:, 0]
    kinds = burst(40, 10, 2, 1e4, hz=45, ramp_s=0.5)[:, 0], burst(40, 0, 40, 1e4, hz=45)[:, 0], 0
    assert [restored(quiet + each, ACCELEROMETER).band_hz[1] for each in kinds] == [50, 40, 40]


@pytest.mark.parametrize("rail", [0.7, 0.5, 0.3, 0.1])
def test_a_geophone_s_clipping_adds_little_to_its_velocity(rail):
    for motion_g in shaking_g(40, 10, 0.2).T:
        counts = counts_of(motion_g, GEOPHONE)
        clipped = Mended.of(np.clip(counts, *np.array([-rail, rail]) * np.abs(counts).max()), Stretch(0, 0, 4000))
        assert restore(clipped, 0, GEOPHONE, 100, True, is_clipped=True).pgv_m_s < 1.25 * true_peaks(motion_g)[1]


def test_the_band_ends_where_a_low_pass_filter_has_left_only_noise():
    poles = tuple(map(complex, butter(4, 2 * np.pi * 50, analog=True, output="zpk")[1]))
    found = restored(noise(5, rate=1000)[:, 0], Response("acceleration", 4e5, 1, poles), rate_hz=1000)
    assert found.band_hz[1] == pytest.approx(50 * 25**0.25, abs=10)


@pytest.mark.parametrize("response", [GEOPHONE, ACCELEROMETER])
@pytest.mark.parametrize("counts", [[5], [5, 900], [7] * 300, [MISSING, 3, MISSING, 9, 4] * 50])
def test_a_few_samples_give_finite_peaks(response, counts):
    with np.errstate(all="raise", under="ignore"):
        found = restored(np.array(counts, float), response)
        assert np.isfinite([found.pga_m_s2, found.pgv_m_s]).all()

"""Gaps, and the two functions that stand in for SciPy's, which takes too long to load."""

import numpy as np
import pytest
from scipy.fft import next_fast_len
from scipy.signal.windows import tukey

from recorder_shared.kernels import MISSING
from recorder_sync.instrument.response import Response
from recorder_sync.magnitude.measure.motion import _fast_length, _peaks, _Stretch, _taper
from test_support.signals import burst


@pytest.mark.parametrize("share", [0.0005, 0.013, 0.1])
def test_the_taper_is_tukey_s_window(share):
    for length in (2, 3, 10, 11, 21, 999, 4000, 370_001):
        np.testing.assert_allclose(_taper(length, share), tukey(length, share), rtol=0, atol=1e-9)


def test_the_fast_length_is_scipy_s():
    smooth = [2**22, 3**13, 5**9, 2 * 3**7 * 5**4]
    lengths = [*range(1, 1100), *(each + step for each in smooth for step in (-1, 0, 1))]
    assert list(map(_fast_length, lengths)) == [next_fast_len(each, real=True) for each in lengths]


@pytest.mark.parametrize("gap_frames", [1, 2, 7, 60, 300, 4000])
@pytest.mark.parametrize(
    ("response", "low_hz"), [(Response.geophone(4e8, 4.5, 0.7), 0.9), (Response("acceleration", 4e5), 0.05)]
)
def test_a_gap_never_raises_the_peaks(response, low_hz, gap_frames):
    true_m_s = 1e4 / float(response.counts_per_nm(4)) * 1e-9 * 2 * np.pi * 4
    for first in range(1500, 1525, 3):
        counts = burst(40, 10, 12, 1e4, hz=4, ramp_s=2)[:, 0]
        counts[first : first + gap_frames] = MISSING
        found = _peaks(counts, _Stretch(0, 500, 4000), 1, response, 100, (low_hz, 40))
        assert found.pgv_m_s == pytest.approx(true_m_s, rel=0.06)

"""Ground motion from counts, against analytic answers."""

import numpy as np
import pytest
from scipy.fft import next_fast_len

from recorder_shared.kernels import MISSING
from recorder_sync.instrument.mended import Mended, Stretch
from recorder_sync.instrument.response import Response
from recorder_sync.instrument.restoring import fast_length, restore
from test_support.signals import burst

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
        assert restored(counts, response, 500).pgv_m_s == pytest.approx(true_m_s, rel=0.02)

"""The two functions that stand in for SciPy's, which takes too long to load."""

import numpy as np
import pytest
from scipy.fft import next_fast_len
from scipy.signal.windows import tukey

from recorder_sync.magnitude.measure.motion import _fast_length, _taper


@pytest.mark.parametrize("share", [0.0005, 0.013, 0.1])
def test_the_taper_is_tukey_s_window(share):
    for length in (2, 3, 10, 11, 21, 999, 4000, 370_001):
        np.testing.assert_allclose(_taper(length, share), tukey(length, share), rtol=0, atol=1e-9)


def test_the_fast_length_is_scipy_s():
    smooth = [2**22, 3**13, 5**9, 2 * 3**7 * 5**4]
    lengths = [*range(1, 1100), *(each + step for each in smooth for step in (-1, 0, 1))]
    assert list(map(_fast_length, lengths)) == [next_fast_len(each, real=True) for each in lengths]

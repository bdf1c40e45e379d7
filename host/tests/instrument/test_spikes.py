"""Lone wild samples are mended, and nothing that the ground can do is."""

import numpy as np
import pytest

from recorder_sync.instrument.spikes import without_spikes
from test_support.signals import burst, noise, seconds
from test_support.strong_motion import shaking_g

SHAKING = 1e6 * shaking_g(30, 10, 1)[:, 0] + noise(30)[:, 0]
CREST = int(np.abs(SHAKING).argmax())


@pytest.mark.parametrize("places", [[0], [1], [500], [CREST], [CREST + 3], [2999], [500, 506, CREST]])
@pytest.mark.parametrize("size", [1e6, -8e6])
def test_a_spike_is_mended_in_quiet_in_shaking_and_at_the_ends(places, size):
    spiked = SHAKING.copy()
    spiked[places] += size
    mended, found = without_spikes(spiked)
    assert found.tolist() == places
    np.testing.assert_allclose(mended, SHAKING, atol=0.01 * 1e6)


def ricker(hz, shift_s):
    squared = (np.pi * hz * (seconds(4) - 2 - shift_s)) ** 2
    return 1e6 * (1 - 2 * squared) * np.exp(-squared)


TRUE_MOTIONS = {
    "shaking": SHAKING,
    "broad shaking": 1e6 * shaking_g(30, 10, 1, band_hz=(1, 40))[:, 0],
    "white noise": noise(3000, 1000)[:, 0],
    "a flicker of one count": np.rint(noise(100, 0.2)[:, 0]),
    "the sharpest pulse that a digitiser passes": 1e6 * np.sinc(0.8 * np.arange(-200, 200)),
    **{f"a blow at {hz} Hz, {shift_s} s late": ricker(hz, shift_s) for hz in (10, 20, 25) for shift_s in (0, 0.003)},
    **{f"an abrupt sine of {hz} Hz": burst(4, 1, 2, 1e6, hz)[:, 0] for hz in (1, 5, 25, 33)},
    "a rail": np.clip(SHAKING, -3e5, 3e5),
    "a step": 1e6 * (seconds(4) > 2),
    "a record that ends on its way up": SHAKING[: CREST - 1],
}


@pytest.mark.parametrize("name", TRUE_MOTIONS)
def test_true_motion_is_left_as_it_is(name):
    mended, found = without_spikes(TRUE_MOTIONS[name])
    assert not len(found)
    np.testing.assert_array_equal(mended, TRUE_MOTIONS[name])

"""The Gutenberg-Richter relation."""

import numpy as np
import pytest

from recorder_sync.magnitude.fit.recurrence import recurrence


def test_b_and_completeness_of_a_catalogue_that_misses_small_events():
    random, found = np.random.default_rng(0), []
    for _ in range(200):
        sizes = random.exponential(1 / (1.2 * np.log(10)), 40_000)
        found.append(recurrence(sizes[sizes + random.normal(0, 0.12, len(sizes)) > 1]))  # 99% are seen from 1.28
    assert np.median([each.completeness for each in found]) == pytest.approx(1.25, abs=0.11)
    assert np.mean([each.b for each in found]) == pytest.approx(1.2, abs=0.02)
    assert np.mean([abs(each.b - 1.2) < each.b_ci95 for each in found]) > 0.9
    assert recurrence(sizes, 0.5).a == pytest.approx(np.log10(40_000) + 1.2 * 0.05, abs=0.02)  # 0.5 stands for 0.45 up
    assert (recurrence(sizes[:40]).b, recurrence(sizes[:0]).reason[:6]) == (None, "only 0")

"""The coda level that is drawn."""

import numpy as np
import pytest

from recorder_sync.output.plots.coda import coda_curve
from test_support.bench import Bench
from test_support.signals import START, digitise, noise


def test_a_steady_sine_gives_its_mean_size_and_the_curve_ends_where_the_board_ended_the_coda(network):
    seconds = np.arange(9000) / 100
    burst = 1000 * np.sin(2 * np.pi * 5 * seconds) * ((seconds >= 20) & (seconds < 40))
    Bench(digitise(noise(90) + burst.reshape(noise(90).shape))).play().pull(network)
    (record,) = network.store.records()
    curve = coda_curve(record, network.samples(record))
    assert np.interp((START + 39).ns, curve.times_ns, curve.counts) == pytest.approx(2 / np.pi * 1000, rel=0.1)
    last_above_ns = curve.times_ns[curve.counts > curve.end_counts][-1]
    assert last_above_ns / 1e9 == pytest.approx(record.summary.time_ns(record.summary.coda_end) / 1e9, abs=0.5)

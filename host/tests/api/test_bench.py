"""Bench calibration from Python. The swings are SciPy's integration of a pendulum of 2 Hz and damping 0.7."""

from datetime import UTC, timedelta

import numpy as np
import obspy
import pytest
from matplotlib.image import imread

from recorder_sync import api
from test_support.signals import START, pendulum
from test_support.swings import COUNTS_PER_M_S, RATE, SECONDS, swings

DRIVE = {"motor_n_a": 0.2, "mass_kg": 2, "current_ma": 2}  # 0.2 mm/s², as in `swings`
LIFT = {"weight_g": 2, "lift_deflection": 40, "current_ma": 5, "current_deflection": 20}


def trace(counts, channel="HHZ"):
    header = {"network": "XX", "station": "AAA", "channel": channel, "sampling_rate": RATE, "starttime": START}
    return obspy.Trace(counts.astype(np.int32), header)


def test_a_traces_steps_give_their_times_the_pendulum_and_the_sensitivity(tmp_path):
    fits = api.fit_pulses(trace(swings()), **DRIVE, plot=str(tmp_path / "fit.png"))
    assert [each.kind for each in fits.pulses] == [api.PulseKind.STEP] * 2
    after_s = [(each.time - START.datetime.replace(tzinfo=UTC)) / timedelta(seconds=1) for each in fits.pulses]
    assert after_s == pytest.approx([2, 13], abs=0.002)
    (mean,) = fits.means
    assert (mean.natural_hz, mean.damping, mean.sensitivity) == pytest.approx((2, 0.7, COUNTS_PER_M_S), rel=0.003)
    assert imread(tmp_path / "fit.png").std() > 0.05


def test_a_merged_streams_masked_gap_is_not_taken_for_samples():
    whole = trace(swings())
    merged = obspy.Stream([whole.slice(endtime=START + 2.27), whole.slice(START + 2.33), trace(0 * SECONDS, "HHN")])
    with pytest.warns(api.RecorderSyncWarning, match="no pulse is found in XX.AAA..HHN"):
        fits = api.fit_pulses(merged.merge())
    assert [each.natural_hz for each in fits.pulses] == pytest.approx([2, 2], rel=0.01)


def test_a_sweep_gives_the_pendulum_that_it_was_made_from(write, tmp_path):
    rows = "".join(f"{hz},{3e8 * abs(pendulum(hz, 2, 0.7))}\n" for hz in np.geomspace(0.5, 8, 12))
    path = write("sweep.csv", "frequency_hz,G\n" + rows)
    fit = api.fit_sweep(str(path), band=(0.5, 8), columns={"counts_per_m_s": "G"}, plot=tmp_path / "sweep.png")
    assert (fit.sensitivity, fit.natural_hz, fit.damping) == pytest.approx((3e8, 2, 0.7), rel=1e-4)
    assert (fit.polynomial_hz, len(fit.points)) == ((0.5, 8), 12)
    assert imread(tmp_path / "sweep.png").std() > 0.05


def test_the_motor_constant_is_in_newtons_per_ampere():
    """2 g weigh 19.6 mN. If 5 mA swing the pen half as far, they push with 9.8 mN."""
    assert api.motor_constant_n_a(**LIFT) == 1.96


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: api.motor_constant_n_a(**LIFT | {"current_ma": 0}), "current_ma: 0 is not a number from"),
        (lambda: api.fit_pulses([1, 2, 3]), "a file, a Stream or a Trace, and not list"),
        (lambda: api.fit_pulses(obspy.Stream()), "the recording: has no samples"),
        (lambda: api.fit_pulses("a.csv", rate=float("nan")), "rate: nan"),
        (lambda: api.fit_pulses("a.csv", mass_kg=1), "needs all of"),
        (lambda: api.fit_pulses("a.csv", decimal=","), "decimal: ','"),
        (lambda: api.fit_pulses("a.csv", plot="a.jpg"), "must end in .png"),
        (lambda: api.fit_sweep("a.csv", band=(10, 1)), "two rising frequencies"),
        (lambda: api.fit_sweep("a.csv", mass_kg="2"), "mass_kg: '2'"),
    ],
)
def test_a_mistaken_argument_is_named(call, cause):
    with pytest.raises(api.RecorderSyncError, match=cause):
        call()

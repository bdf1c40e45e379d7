"""Bench work: a weight lift and a sine sweep."""

import math
import tomllib

import numpy as np
import pytest

from recorder_sync.instrument.to_obspy import obspy_response
from test_support.pulses import epochs
from test_support.signals import pendulum

DRIVE = "--motor-n-a 0.5 --mass-kg 2 --current-ma 4"


def test_the_motor_constant_is_force_over_current(cli):
    """2 g weigh 19.6 mN. If 5 mA swing the pen half as far, they push with 9.8 mN."""
    words = "--weight-g 2 --lift-deflection 40 --current-ma 5 --current-deflection 20"
    assert cli("calibration", "motor", *words.split(), "--json").json["motor_n_a"] == 1.96


def swept(write, frequencies_hz):
    """A mass on a spring under a sinusoidal force, behind a 12 Hz low-pass that no pendulum can mimic."""
    radians = 2 * np.pi * frequencies_hz
    mass_m_s = abs(
        0.5 * 4e-3 * radians / (2 * ((2 * np.pi * 2) ** 2 - radians**2 + 2j * 0.7 * 2 * np.pi * 2 * radians))
    )
    counts = 1e9 * mass_m_s / np.hypot(1, (frequencies_hz / 12) ** 2)
    rows = "".join(f"{hz:.5f},{each:.1f}\n" for hz, each in zip(frequencies_hz, counts, strict=True))
    return write("sweep.csv", "Sweep of DAM,\n,\nFrequency (Hz),Counts\n" + rows)


def test_a_sweeps_polynomial_is_the_gain_and_serves_as_an_epoch(cli, on_record, network, write, tmp_path):
    def true_gain(hz):
        return 1e9 * abs(pendulum(hz, 2, 0.7)) / np.hypot(1, (hz / 12) ** 2)

    path, between_hz = swept(write, np.geomspace(1, 10, 15)), np.geomspace(1.05, 9.5, 9)
    found = cli("calibration", "sweep", path, *DRIVE.split(), "--plot", tmp_path / "sweep.svg", "--json").json
    assert len(found["polynomial"]) == 7
    assert 10 ** np.polyval(found["polynomial"][::-1], np.log10(between_hz)) == pytest.approx(
        true_gain(between_hz), rel=0.005
    )
    (change,) = on_record(f"instrument swap AAA --start 2026-01-01 {DRIVE} --sweep", path).json["changes"]
    assert change["after"] - change["before"] == pytest.approx(math.log10(1e9 / true_gain(5)), abs=0.02)
    assert (
        tomllib.loads((network.folder / "network.toml").read_text())["instrument"][-1]["polynomial"]
        == found["polynomial"]
    )
    response = epochs(network)[1].response
    assert response.gain(0.1) == pytest.approx(true_gain(0.1), rel=0.2)  # where the polynomial alone runs wild
    assert "polynomial" in obspy_response(response).response_stages[0].description


def test_a_sweep_that_cannot_be_fitted_says_why(cli, write):
    few = swept(write, np.geomspace(1, 10, 7))
    assert "has 7 frequencies from 1 to 10 Hz" in cli("calibration", "sweep", few, *DRIVE.split()).error
    assert "--motor-n-a" in cli("calibration", "sweep", few).error
    assert "line 3" in cli("calibration", "sweep", write("a.csv", "frequency_hz,counts_per_m_s\n1,5\n2,0\n")).error

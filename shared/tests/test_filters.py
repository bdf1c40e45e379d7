import math
from array import array

import numpy as np
import pytest
from scipy import signal

from recorder_shared.kernels.average import Average
from recorder_shared.kernels.band_pass import BandPass
from recorder_shared.kernels.wood_anderson import WoodAnderson, peak_value
from recorder_shared.native import words
from recorder_sync.instrument import design
from recorder_sync.instrument.response import Response
from test_support.bench import make_setup
from test_support.signals import FULL_SCALE, digitise, noise, pendulum

RATES = [20, 31.25, 40, 100, 125, 250, 500, 1000]
SENSORS = {
    "1 Hz": (Response.geophone(1e9, 1, 0.7), lambda hz: 2 * np.pi * hz * pendulum(hz, 1, 0.7)),
    "2 Hz": (Response.geophone(1e9, 2, 0.4), lambda hz: 2 * np.pi * hz * pendulum(hz, 2, 0.4)),
    "4.5 Hz": (Response.geophone(1e9, 4.5, 0.7), lambda hz: 2 * np.pi * hz * pendulum(hz, 4.5, 0.7)),
    "accelerometer": (Response("acceleration", 1e9), lambda hz: (2 * np.pi * hz) ** 2),
    "broadband": (Response("velocity", 1e9), lambda hz: 2 * np.pi * hz),
}  # each with its counts per nm

STEADY_PEAKS = """
import json, sys
from array import array
from recorder_shared.kernels.wood_anderson import WoodAnderson, peak_value
with open(sys.argv[-1]) as file:
    coefficients, hop, hops, sines = json.load(file)
peaks = []
for cycle in sines:
    ring = array("i", cycle + (cycle * (hop // len(cycle) + 1))[:hop])
    low, high = min(cycle), max(cycle)
    wood_anderson, peak = WoodAnderson(coefficients, hop), 0
    for n in range(hops + len(cycle) // hop + 2):
        code = wood_anderson.run(ring, n * hop % len(cycle), low, high)
        peak = max(peak, code) if n >= hops else 0
    peaks.append(peak_value(peak))
print(json.dumps(peaks))
"""


@pytest.mark.parametrize("rate", [20, 40, 100, 250, 1000])
@pytest.mark.parametrize("sensor", SENSORS)
def test_wood_anderson_is_within_002_of_the_analytic_response(run_on, tmp_path, sensor, rate):
    response, counts_per_nm = SENSORS[sensor]
    designed = design.wood_anderson(response, 0.8, rate)
    hop = make_setup(rate=rate).config.hop_frames
    periods = sorted({round(period) for period in np.geomspace(5, 2 * rate, 9)})  # a fifth of the rate to 0.5 Hz
    cases = [(period, counts) for period in periods for counts in (20, 3000, FULL_SCALE - 1)]
    offsets = {20: 5_000_000, 3000: -50_000, FULL_SCALE - 1: 0}
    sines = [digitise(offsets[a] + a * np.sin(2 * np.pi * np.arange(n) / n + 0.4)).tolist() for n, a in cases]
    settle_hops = {"broadband": 150, "accelerometer": max(480, rate)}.get(sensor, 40) * rate // hop
    (tmp_path / "job").write_text(str([list(designed.coefficients_q15), hop, settle_hops, sines]))
    peaks = run_on("micropython", STEADY_PEAKS, tmp_path / "job")
    for (period, counts), peak in zip(cases, peaks, strict=True):
        hz = rate / period
        expected_nm = counts * abs(pendulum(hz, 1.25, 0.8) / counts_per_nm(hz))
        assert abs(math.log10(peak * designed.nm_per_count / expected_nm)) <= 0.02, (hz, counts)


@pytest.mark.parametrize("rate", [20, 250, 1000])
@pytest.mark.parametrize("response", [Response.geophone(1e9, 28, 0.3), *(response for response, _ in SENSORS.values())])
def test_wood_anderson_never_wraps(run_on, tmp_path, rate, response):
    """Full-scale square waves on 32 bits, against the same transfer function in floating point."""
    coefficients = design.wood_anderson(response, 0.8, rate).coefficients_q15
    hp_a, hp_b, wa_a, wa_b, high, band, low, tilt = np.array(coefficients) / 2**15
    hop = make_setup(rate=rate).config.hop_frames
    lengths = [1, 3, rate // 2, 5 * rate, 25 * rate]
    waves = [np.resize(np.repeat([1, -1], n), 2 * n if n > rate else 4 * rate) for n in lengths]
    counts = digitise(FULL_SCALE * np.concatenate([np.zeros(hop), *waves, np.zeros(20 * rate)]))
    counts = counts[: len(counts) // hop * hop]
    counts.tofile(tmp_path / "counts")
    code = f"""
import sys
from array import array
from recorder_shared.kernels.wood_anderson import WoodAnderson, peak_value
wood_anderson, block = WoodAnderson({list(coefficients)}, {hop}), array("i", range({hop}))
with open(sys.argv[-1], "rb") as file:
    print("[0")
    while file.readinto(block):
        print(",", peak_value(wood_anderson.run(block, 0, min(block), max(block))))
    print("]")
"""
    peaks = np.array(run_on("micropython-arm", code, tmp_path / "counts")[1:])
    exact = signal.lfilter([1, -1], [1, hp_b - 2 + hp_a * hp_b, 1 - hp_b], counts)
    zeros = high * np.array([1, -2, 1]) + band * wa_b * np.array([0, 1, -1]) + low * wa_a * wa_b * np.array([0, 1, 0])
    exact = signal.lfilter(np.convolve(zeros, [1 + tilt, -tilt]), [1, wa_b - 2 + wa_a * wa_b, 1 - wa_b], exact)
    sampled = np.abs(np.r_[0, exact[:-1]]).reshape(-1, hop).max(axis=1)
    slack = 0.001 * sampled.max()
    assert np.all(peaks >= 0.99 * sampled - slack)
    assert np.all(peaks <= 1.25 * sampled + slack)  # a parabola's crest is at most a quarter above its samples


@pytest.mark.parametrize("rate", [40, 100, 1000])
@pytest.mark.parametrize("sensor", ["1 Hz", "2 Hz", "4.5 Hz", "broadband"])
def test_the_peak_of_a_pulse_is_right_so_the_phase_is_too(sensor, rate):
    response, counts_per_nm = SENSORS[sensor]
    hz = np.fft.rfftfreq(16 * rate, 1 / rate)[1:]
    ground_nm = 1e5 * np.exp(-2j * np.pi * hz * 6) / (1 + 1j * hz / 2) ** 2 * np.exp(-((hz / 6) ** 2))  # a Brune pulse
    wa = pendulum(hz, 1.25, 0.8)
    gains = 1j * counts_per_nm(hz) / 50, wa, wa * pendulum(hz, 0.005 if sensor == "broadband" else 0.1, 0.707)
    counts, exact_nm, high_passed_nm = (np.fft.irfft(np.r_[0, ground_nm * gain]) * rate for gain in gains)
    designed, hop = design.wood_anderson(response, 0.8, rate), make_setup(rate=rate).config.hop_frames
    wood_anderson, ring = WoodAnderson(list(designed.coefficients_q15), hop), array("i", digitise(counts).tobytes())
    code = max(
        wood_anderson.run(ring, at, min(ring[at : at + hop]), max(ring[at : at + hop]))
        for at in range(0, 12 * rate, hop)
    )
    peak_nm = 50 * peak_value(code) * designed.nm_per_count
    assert abs(math.log10(peak_nm / np.abs(high_passed_nm).max())) <= 0.005
    assert abs(math.log10(peak_nm / np.abs(exact_nm).max())) <= 0.025  # a one-sided pulse shows the high-pass most


def test_peak_codes_sort_as_their_values():
    coefficients = list(design.wood_anderson(SENSORS["1 Hz"][0], 0.8, 100).coefficients_q15)
    codes = []
    for counts in np.geomspace(2, FULL_SCALE, 60):
        wood_anderson, ring = WoodAnderson(coefficients, 10), array("i", [0] * 10 + [int(counts) - 1] * 10)
        wood_anderson.run(ring, 0, 0, 0)
        codes.append(wood_anderson.run(ring, 10, 0, ring[-1]))
    assert codes == sorted(codes)
    assert list(map(peak_value, codes)) == sorted(map(peak_value, codes))
    assert peak_value(codes[-1]) / peak_value(codes[0]) == pytest.approx(FULL_SCALE, rel=0.01)


@pytest.mark.parametrize("sigma", [2, 300_000])
@pytest.mark.parametrize("rate", RATES)
def test_band_pass_is_a_butterworth_pair_at_every_size(rate, sigma):
    config = make_setup(rate=rate).config
    counts = digitise(noise(20, sigma, rate) + 1_000_000).ravel()
    hop, ring = config.hop_frames, array("i", counts.tobytes())
    band_pass, envelope = BandPass(config.band_pass_q14, hop), words(len(ring))
    band_pass.restart(ring, 0)
    means = [band_pass.run(ring, at, envelope, at) for at in range(0, len(ring) - hop, hop)]
    sections = [signal.butter(2, 2, "high", fs=rate), signal.butter(2, min(15, 0.4 * rate), fs=rate)]
    exact = signal.lfilter(*sections[0], signal.lfilter(*sections[1], counts - 1_000_000.0))
    level = np.mean(means[len(means) // 5 :]) / 64 * config.band_gain_q15 / 2**15
    assert level == pytest.approx(np.abs(exact[len(exact) // 5 :]).mean(), rel=0.01, abs=0.15)  # counts


@pytest.mark.parametrize("step_q6", [200, 2**29])
@pytest.mark.parametrize("coda_s", [0.5, 1.5, 30])
@pytest.mark.parametrize("rate", RATES)
def test_the_time_constant_is_true_to_2_percent(rate, coda_s, step_q6):
    config = make_setup(rate=rate, coda_s=coda_s).config
    average, hop_s = Average(config.coda_weight), config.hop_frames / rate
    for _ in range(round(3 * coda_s / hop_s)):
        average.add(step_q6)
    hops = round(coda_s / hop_s)
    for _ in range(hops):
        average.add(0)
    assert -hops * hop_s / math.log(average.value / step_q6) == pytest.approx(coda_s, rel=0.02)

"""Large earthquakes on sensors that are flat at long periods, against a Wood-Anderson that is simulated on spectra."""

import json
import math
from array import array
from dataclasses import replace

import numpy as np
import pytest

from recorder_shared.kernels.wood_anderson import WoodAnderson, peak_value
from recorder_sync import api
from recorder_sync.instrument import design
from recorder_sync.instrument.response import Response
from recorder_sync.instrument.setup import read_setup
from test_support import large_quakes as quakes
from test_support.bench import Bench, make_setup
from test_support.signals import START, burst, digitise, noise, pendulum, seconds

COUNTS = 2e6  # for each m/s², or each m/s
SENSORS = {
    "accelerometer": (Response("acceleration", COUNTS), quakes.accelerometer),
    "120 s": (Response.geophone(COUNTS, 1 / 120, 0.707), quakes.seismometer(1 / 120)),
    "30 s": (Response.geophone(COUNTS, 1 / 30, 0.707), quakes.seismometer(1 / 30)),
}
GEOPHONES = {f"{hz} Hz": (Response.geophone(COUNTS, hz, 0.707), quakes.seismometer(hz)) for hz in (1, 4.5)}
ACCELEROMETER = SENSORS["accelerometer"][0]
# What release 0.1.0 designed at 100 Hz, with the nm for each count at a sensitivity of 1.
OLD_FILTERS = {
    "accelerometer": ((146, 290, 1608, 3870, 0, 32765, 0, -7058), 791940.3),
    "30 s": ((29, 58, 1608, 3870, 31942, 799, 24, -3204), 9643249.0),
}


def kernel_error(shaking, response, transfer):
    """In magnitude units, on an offset and with a signal of 2 million counts."""
    signal, hop = shaking.through(transfer), min(round(shaking.rate_hz / 10), 32)
    gain = 2e6 / np.abs(signal).max()
    designed = design.wood_anderson(response, 0.8, shaking.rate_hz)
    kernel, ring = (
        WoodAnderson(list(designed.coefficients_q15), hop),
        array("i", digitise(gain * signal + 3e6).tobytes()),
    )
    hops = range(0, len(ring) - hop, hop)
    code = max(kernel.run(ring, at, min(ring[at : at + hop]), max(ring[at : at + hop])) for at in hops)
    return math.log10(peak_value(code) * designed.nm_per_count * COUNTS / gain / shaking.wood_anderson_nm())


@pytest.mark.parametrize("sensor", SENSORS)
def test_the_filter_keeps_a_large_earthquake(sensor):
    for shaking in quakes.fling(7.5, 40), quakes.surface_waves(20, 40), quakes.random_shaking(7.5, 600, 0, 40):
        assert abs(kernel_error(shaking, *SENSORS[sensor])) <= 0.02


def test_the_corner_is_as_low_as_the_sensor_s_noise_allows():
    corners_hz = [design.high_pass_hz(Response.geophone(1, hz, 0.7)) for hz in (1 / 30, 0.1, 0.2, 1, 4.5)]
    assert corners_hz == [0.005, 0.01, 0.05, 0.1, 0.1]
    in_velocity = Response("velocity", 1e6, 1, (), (0j,))  # some agencies list an accelerometer so
    assert design.high_pass_hz(in_velocity) == design.high_pass_hz(ACCELEROMETER) == 0.005


@pytest.mark.long
@pytest.mark.parametrize("rate_hz", [100, 1000])
def test_the_table_of_large_earthquakes(reference, rate_hz):
    def chino_hills(azimuth):
        text = (reference / f"chino-hills-spectra/RSN8883_14383980_13849{azimuth}.AT2").read_text()
        return quakes.Shaking(9.80665 * np.r_[np.zeros(2000), np.array(text.split("\n", 4)[4].split(), float)], 200)

    def pulses(magnitude):
        two_sided = [quakes.near_field_pulse(magnitude, phase, rate_hz) for phase in (0, 45, 90, 135)]
        return [*two_sided, quakes.fling(magnitude, rate_hz)]

    cases = {"pulses, M 7.5": [quakes.fling(7.5, rate_hz)], "waves of 20 s": [quakes.surface_waves(20, rate_hz)]}
    if rate_hz == 100:
        cases |= {f"pulses, M {magnitude}": pulses(magnitude) for magnitude in (5, 6, 7.5)}
        cases |= {f"waves of {period} s": [quakes.surface_waves(period, rate_hz)] for period in (3, 10)}
        for magnitude, km in (3, 10), (7.5, 20), (6, 600), (7.5, 600):
            cases[f"M {magnitude} at {km} km"] = [quakes.random_shaking(magnitude, km, n, rate_hz) for n in range(4)]
        cases["Chino Hills"] = [chino_hills("090"), chino_hills("360")]
    sensors = SENSORS | GEOPHONES if rate_hz == 100 else SENSORS
    for name, shakings in cases.items():
        worst = {key: max((kernel_error(each, *sensors[key]) for each in shakings), key=abs) for key in sensors}
        print(f"{name:18}", *(f"{key} {error:+.3f}" for key, error in worst.items()), sep="  ")
        assert max(abs(worst[key]) for key in SENSORS) <= 0.025


def old_setup(sensor):
    document = json.loads(make_setup(response=SENSORS[sensor][0], longitude=0.1).data)
    coefficients, nm_per_count = OLD_FILTERS[sensor]
    document["wood_anderson_q15"] = [coefficients]
    document["description"]["channels"][0]["nm_per_count"] = nm_per_count / COUNTS
    return read_setup(json.dumps(document).encode())


@pytest.fixture
def measured(cli, network, write):
    """Records and pulls counts, and returns the station's part in the event whose waves arrive at `onset_s`."""

    def run(counts, setup, onset_s=quakes.LEAD_S, keeps_waveform=True):
        Bench(counts + noise(len(counts) / 100, 3), setup=setup).play().pull(network)
        for path in () if keeps_waveform else list(network.folder.rglob("*.mseed")):
            path.unlink()
        origins = write("origins.csv", f"event,time,latitude,longitude,depth_km\ne,{START + onset_s - 1.8},0,0,0\n")
        events = cli("bulletin", "--network", network.folder, "--origins", origins, "--json").json["events"]
        return next(event for event in events if event["event"] == "e")["stations"][0]

    return run


def with_p(shaking):
    """Adds short periods for the trigger, which also hold the record open."""
    ripple = 0.01 * np.abs(shaking.acceleration_m_s2).max() * burst(160, quakes.LEAD_S, 60, 1, ramp_s=0.4)[:, 0]
    return replace(shaking, acceleration_m_s2=(shaking.acceleration_m_s2 + ripple)[:9000])


def error_of(station, wa_nm):
    return math.log10(station["readings"][0]["wa_nm"] / wa_nm)


@pytest.mark.parametrize(
    ("sensor", "is_old", "source"),
    [("accelerometer", False, "board"), ("accelerometer", True, "waveform"), ("30 s", True, "waveform")],
)
def test_new_and_old_boards_give_the_whole_amplitude(measured, sensor, is_old, source):
    shaking, (response, transfer) = with_p(quakes.fling(7.5, 100)), SENSORS[sensor]
    setup = old_setup(sensor) if is_old else make_setup(response=response, longitude=0.1)
    station = measured(COUNTS * shaking.through(transfer)[:, None] + 50_000, setup)
    assert station["readings"][0]["wa_source"] == source
    assert abs(error_of(station, shaking.wood_anderson_nm())) <= 0.02
    assert not any("read low" in note for note in station["notes"])


def test_a_near_fault_pulse_keeps_its_peak_velocity(measured, network):
    shaking = with_p(quakes.near_field_pulse(7.5, 90, 100))
    measured(COUNTS * shaking.acceleration_m_s2[:, None], make_setup(response=ACCELEROMETER, longitude=0.1))
    with api.open_network(network.folder) as opened:
        motion = opened.event("e").stations[0].ground_motion
    assert motion.band_hz == (0.05, 40)
    assert motion.pgv_mm_s == pytest.approx(10 * np.abs(np.cumsum(shaking.acceleration_m_s2)).max(), rel=0.05)


def test_an_old_record_without_its_waveform_says_that_it_may_read_low(measured):
    shaking = with_p(quakes.fling(7.5, 100))
    station = measured(COUNTS * shaking.acceleration_m_s2[:, None], old_setup("accelerometer"), keeps_waveform=False)
    assert "may read low if the earthquake is large: high-passed at 0.1 Hz" in " ".join(station["notes"])


@pytest.mark.parametrize("fault", ["tilt", "warming"])
def test_an_accelerometer_s_shifting_offset_does_not_add_to_a_small_earthquake(measured, fault):
    since_s = seconds(100)[:, None]
    offset = 2000 * (since_s > 20) if fault == "tilt" else 2000 * np.exp(-since_s / 10)
    counts = offset + burst(100, 70, 6, 3000, ramp_s=1)
    station = measured(counts, make_setup(response=ACCELEROMETER, longitude=0.1), onset_s=70)
    wa_nm = 1e9 * 3000 / COUNTS / (2 * np.pi * 5) ** 2 * abs(pendulum(5, 1.25, 0.8))
    assert abs(error_of(station, wa_nm)) <= 0.02

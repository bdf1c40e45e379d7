"""Virtual seismometers whose pulse has a known size, and benches that carry them."""

from dataclasses import replace

import numpy as np
from scipy.signal import impulse

from recorder_sync.instrument.response import Response
from recorder_sync.recorders.virtual.sensor import Sensor
from test_support.bench import Bench

RATE = 250
SENSITIVITY = 1e9  # a default Sensor's, so that a count is a nm/s
NOISE_COUNTS = 10
SENSORS = [(hz, damping) for hz in (1, 2, 4.5) for damping in (0.3, 0.7, 1.2)]


def step_response(seconds, natural_hz, damping):
    """A pendulum's velocity after a unit step of acceleration, by SciPy's own integration."""
    radians = 2 * np.pi * natural_hz
    return impulse(([1], [1, 2 * damping * radians, radians**2]), T=seconds)[1]


def sensor(natural_hz=2, damping=0.7, times_noise=1000):
    """Its pulse peaks at this many standard deviations of its noise."""
    peak_s = step_response(np.linspace(0, 0.5 / natural_hz, 200), natural_hz, damping).max()
    tuned = Sensor(noise_counts=NOISE_COUNTS).tuned(natural_hz, damping)
    return replace(tuned, current_a=float(times_noise * NOISE_COUNTS / SENSITIVITY / peak_s / tuned.motor_n_a))


def amplified(sound, factor):
    return replace(sound, counts_per_v=sound.counts_per_v * factor)


def pulsed(ground, history, natural_hz=2, damping=0.7, rate=RATE, **settings):
    """`ground` is nm/s, or the seconds of stillness. `history` maps seconds to a sensor, or one for each channel."""
    sensors = [(round(at_s * rate), each if isinstance(each, list) else [each]) for at_s, each in history.items()]
    if np.isscalar(ground):
        ground = np.zeros((round(ground * rate), len(sensors[0][1])))
    response = Response.geophone(SENSITIVITY, natural_hz, damping)
    return Bench(ground, rate, sensors=sensors, **{"response": response} | settings)

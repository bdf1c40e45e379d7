"""Recordings of a pendulum's pulses, made by SciPy's integration of its equation."""

import numpy as np
from scipy.signal import lsim

RATE = 200
SECONDS = np.arange(24 * RATE) / RATE
COUNTS_PER_M_S, STEP_M_S2 = 1e9, 2e-4


def swings(kind="step", hz=2, damping=0.7, noise=5):
    radians = 2 * np.pi * hz
    pendulum = [1, 2 * damping * radians, radians**2]
    current = STEP_M_S2 * ((SECONDS >= 2) & (SECONDS < 13))
    if kind == "step":
        velocity = lsim(([1, 0], pendulum), current, SECONDS, interp=False)[1]
    elif kind == "impulse":
        velocity = lsim(([1, 0, 0], pendulum), current / radians, SECONDS, interp=False)[1]
    else:
        velocity = lsim(([1, 0], pendulum), np.full(len(SECONDS), STEP_M_S2), SECONDS)[1][round(0.1 * RATE / hz) :]
    return np.rint(COUNTS_PER_M_S * velocity + np.random.default_rng(1).normal(300, noise, len(velocity)))

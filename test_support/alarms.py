"""Strong ground motion, what sensors make of it, and levels to watch it with."""

import numpy as np

from recorder_firmware.journal import Journal
from recorder_shared import notices
from recorder_sync.instrument.alarm import AlarmSetup, BoardLevel
from recorder_sync.instrument.response import Response
from test_support.signals import noise, pendulum, seconds

G = 9.80665
ACCELEROMETER = Response("acceleration", 2**23 / (2 * G))  # 2 g at full scale
COUNTS_PER_G = ACCELEROMETER.sensitivity * G
INSPECT, EVACUATE = BoardLevel("Dam", "inspect", pga_g=0.05), BoardLevel("Dam", "evacuate", pga_g=0.4)


def levels(*chosen, votes=1, hold_s=10, relay_when_clipped=False):
    return AlarmSetup(chosen or (INSPECT, EVACUATE), votes, hold_s, relay_when_clipped)


def ground(length_s, onset_s, rate=100, seed=0, channels=3, band_hz=(1, 8), decay_s=3):
    """Returns an earthquake's velocity in m/s and acceleration in g, a column a channel. Its PGA is 1 g."""
    since_s = np.maximum(seconds(length_s, rate) - onset_s, 0)[:, None]
    hz = np.fft.rfftfreq(len(since_s), 1 / rate)[:, None]
    chance = np.random.default_rng(seed)
    waves = sum(
        np.sin(2 * np.pi * each * since_s + chance.uniform(0, 7, channels)) / each
        for each in chance.uniform(*band_hz, 12)
    )
    velocity = waves * (1 - np.exp(-((since_s / 0.3) ** 2))) * np.exp(-since_s / decay_s)
    acceleration = np.fft.irfft(np.fft.rfft(velocity, axis=0) * 2j * np.pi * hz, len(velocity), axis=0) / G
    return velocity / np.abs(acceleration).max(), acceleration / np.abs(acceleration).max()


def through_geophone(velocity_m_s, sensitivity, natural_hz, damping, rate=100):
    hz = np.fft.rfftfreq(2 * len(velocity_m_s), 1 / rate)[:, None]
    spectrum = np.fft.rfft(velocity_m_s, 2 * len(velocity_m_s), axis=0) * pendulum(hz, natural_hz, damping)
    return sensitivity * np.fft.irfft(spectrum, axis=0)[: len(velocity_m_s)]


def accelerogram(pga_g, length_s=60, onset_s=15, rate=100, **options):
    """Returns the counts of ACCELEROMETER, with noise and an offset."""
    _, acceleration = ground(length_s, onset_s, rate, **options)
    return pga_g * COUNTS_PER_G * acceleration + noise(length_s, 20, rate, channels=acceleration.shape[1]) + 30_000


def journalled_alarms(storage):
    journal = Journal(storage)
    return [notices.unpack(packed) for packed in map(journal.alarm, journal.numbers()) if packed]

"""Strong ground motion as a sensor's counts, and PEER's files. Nothing here calls the product's formulas."""

import re

import numpy as np
from scipy import signal

from recorder_sync.instrument.response import Response
from test_support.bench import Bench
from test_support.signals import digitise, flat_response, noise, seconds, station, traces, write_files

G = 9.80665
COUNTS_PER_G = 4e6
ACCELEROMETER = Response("acceleration", COUNTS_PER_G / G)


def read_at2(path):
    """The four lines of the header, the interval in seconds, and the values in g."""
    lines = path.read_text("ascii").splitlines()
    count, interval_s = re.match(r"NPTS=\s*(\d+), DT=\s*([\d.]+) SEC", lines[3]).groups()
    values = [float(line[at : at + 15]) for line in lines[4:] for at in range(0, len(line.rstrip()), 15)]
    assert len(values) == int(count)
    return lines[:4], float(interval_s), np.array(values)


def chino_hills(reference):
    """The accelerations in g at 200 Hz, north and east, and PEER's table of spectra."""
    folder = reference / "chino-hills-spectra"
    columns = [read_at2(folder / f"RSN8883_14383980_13849{azimuth}.AT2")[2] for azimuth in ("360", "090")]
    return np.column_stack(columns), np.genfromtxt(folder / "spectra.csv", delimiter=",", names=True)


def accelerometer_files(folder, motion_g, counts_per_g, rate=200, offset=0, noise_counts=0, lead_in_s=0):
    """The arguments of `replay`, for motion with a column for each of Z, N and E."""
    counts = np.pad(motion_g, ((round(lead_in_s * rate), 0), (0, 0))) * counts_per_g + offset
    counts += noise(len(counts) / rate, noise_counts, rate, channels=3)
    sensor = station(response=flat_response(counts_per_g / G, "M/S**2"), band="HN")
    return write_files(folder, traces(np.rint(counts).astype(np.int32), rate=rate, band="HN"), [sensor])


def shaking_g(length_s, start_s, peak_g, rate=100, band_hz=(1.5, 12), seed=1):
    """Three columns of random motion in that band, which builds for 2 s and has gone after 20."""
    since = np.maximum(seconds(length_s, rate) - start_s, 0)[:, None]
    enveloped = noise(length_s, 1, rate, seed, channels=3) * since**2 * np.exp(-since)
    motion = signal.sosfilt(signal.butter(4, band_hz, "bandpass", fs=rate, output="sos"), enveloped, axis=0)
    return peak_g * motion / np.abs(motion).max(axis=0)


def through_geophone(motion_g, counts_per_m_s, natural_hz, damping, rate=100):
    """The counts, from the pendulum's equation solved in time at ten times the rate."""
    angular, fine = 2 * np.pi * natural_hz, signal.resample(motion_g * G, 10 * len(motion_g))
    digital = signal.bilinear([counts_per_m_s, 0], [1, 2 * damping * angular, angular**2], 10 * rate)
    return signal.lfilter(*digital, fine, axis=0)[::10]


def as_counts(motion_g, rate=100):
    """What ACCELEROMETER gives, with an offset and some noise."""
    return digitise(motion_g * COUNTS_PER_G + 2000 + noise(len(motion_g) / rate, 10, rate, channels=motion_g.shape[1]))


def records_of(network, counts, response=ACCELEROMETER, **settings):
    """Plays the counts through the firmware, and returns the records that it adds to the network."""
    before = {each.id for each in network.store.records()}
    Bench(counts, response=response, **settings).play().pull(network)
    return [each for each in network.store.records() if each.id not in before]

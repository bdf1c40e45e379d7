"""Ground velocity in nm/s at 100 Hz of things that are no local earthquake, to add to that of `quakes.motion`."""

import numpy as np
from obspy.geodetics import gps2dist_azimuth
from scipy import signal

from test_support.quakes import SITES
from test_support.signals import seconds


def _rumble(random, length_s, band_hz):
    sections = signal.butter(2, band_hz, "bandpass", fs=100, output="sos")
    rumble = signal.sosfilt(sections, random.normal(size=(round(100 * length_s), 3)), axis=0)
    return rumble / rumble.std()


def vehicle(length_s, at_s, nm_s=10_000, apart_s=1.8, seed=0):
    """Two axles on a bridge's joint, which look much like a P and an S."""
    after = [seconds(length_s)[:, None] - each for each in (at_s, at_s + apart_s)]
    first, second = ((each > 0) * np.exp(-np.abs(each) / 0.4) for each in after)
    return (
        nm_s
        * (first * [0.4, 0.25, 0.25] + second * [0.6, 1, 1])
        * _rumble(np.random.default_rng(seed), length_s, (5, 20))
    )


def gust(length_s, at_s, for_s=12, nm_s=800, seed=0):
    swell = np.sin(np.pi * np.clip((seconds(length_s)[:, None] - at_s) / for_s, 0, 1)) ** 2
    return nm_s * swell * _rumble(np.random.default_rng(seed), length_s, (2, 18))


def storm(length_s, seed):
    """One station's gusts and traffic, with one or the other every 20 s or so."""
    random, total = np.random.default_rng(seed), 0
    for at_s in random.uniform(6, length_s - 5, round(length_s / 20)):
        size_nm_s, own_seed = random.uniform(300, 1500), random.integers(2**30)
        if random.random() < 0.6:
            total += gust(length_s, at_s, random.uniform(4, 20), size_nm_s, own_seed)
        else:
            total += vehicle(length_s, at_s, size_nm_s, random.uniform(0.7, 2.2), own_seed)
    return total


def regional(site, length_s, km=190, nm_s=120_000, s_builds_s=2.5, seed=0):
    """An earthquake at 10 s, to the north-east: Pn, Pg, Sn and Lg, at about the speeds of iasp91."""
    source = SITES["DAM"][0] + 0.6 * km / 111, SITES["DAM"][1] + 0.8 * km / 88
    km, total = gps2dist_azimuth(*source, *site[:2])[0] / 1000, 0
    random = np.random.default_rng([seed, round(1e4 * abs(site[0] * site[1]))])
    for at_s, builds_s, lasts_s, sizes in (
        (16.5 + km / 8.04, 0.1, 4, (0.06, 0.025, 0.025)),
        (10 + km / 5.8, 0.8, 10, (0.25, 0.17, 0.17)),
        (21 + km / 4.47, 1.5, 6, (0.12, 0.2, 0.2)),
        (10 + km / 3.36, s_builds_s, 12, (0.6, 1, 1)),
    ):
        after = np.maximum(seconds(length_s)[:, None] - at_s, 0)
        total += -np.expm1(-after / builds_s) * np.exp(-after / lasts_s) * sizes * _rumble(random, length_s, (1, 4))
    return nm_s * total


def teleseism(site, length_s, at_s=25, slowness_s_km=0.06, back_azimuth_deg=300, nm_s=2000, seed=0):
    """The same train of P at every station, mostly vertical, and delayed as a plane wave is."""
    metres, azimuth_deg, _ = gps2dist_azimuth(*SITES["DAM"][:2], *site[:2])
    after = (
        seconds(length_s) - at_s + slowness_s_km * metres / 1000 * np.cos(np.radians(azimuth_deg - back_azimuth_deg))
    )
    train = _rumble(np.random.default_rng(seed), length_s, (0.7, 2.5)) * [1, 0.35, 0.35]
    train *= (np.minimum(seconds(length_s) / 0.3, 1) * np.exp(-seconds(length_s) / 10))[:, None]
    return nm_s * np.column_stack([np.interp(after, seconds(length_s), each, left=0) for each in train.T])

"""Synthetic earthquakes under a small network, in a half-space that is not the default model.

Sizes are set through ObsPy's Wood-Anderson and Wilkie's formula, so they owe nothing to the product.
"""

from dataclasses import dataclass

import numpy as np
import obspy
from obspy.core.inventory import Channel, Station
from obspy.geodetics import gps2dist_azimuth
from scipy import signal

from recorder_sync.instrument.response import Epoch
from recorder_sync.instrument.setup import ChannelSetup, Description, Site, design_setup
from test_support.bench import FLAT, GIBSON, Bench
from test_support.signals import START, digitise, flat_response, traces, write_files

SITES = {
    "DAM": (-37.70, 145.80, 400),
    "NTH": (-37.56, 145.84, 650),
    "EST": (-37.73, 146.02, 200),
    "STH": (-37.86, 145.78, 100),
    "WST": (-37.68, 145.60, 300),
}
P_KM_S, S_KM_S = 6.0, 3.45
MINE_MODEL = f"[model]\nvp_km_s = [{P_KM_S}]\nvs_km_s = [{S_KM_S}]\ndepths_km = [0.3, 1.3]\n"
MINE_TRIGGER = {"band_low_hz": 50, "band_high_hz": 350, "sta_s": 0.02, "lta_s": 3, "min_duration_s": 0.02}
MINE_TRIGGER |= {"coda_s": 0.1, "onset_search_s": 0.2, "pre_event_s": 0.5}
_WOOD_ANDERSON = {"poles": [-6.283 + 4.712j, -6.283 - 4.712j], "zeros": [0j], "gain": 1, "sensitivity": 2.8e-3}


@dataclass(frozen=True)
class Quake:
    at_s: float = 15
    magnitude: float = 2.0
    latitude: float = -37.72
    longitude: float = 145.84
    depth_km: float = 7
    coda_s: float = 4
    first_motion: int = 0  # up or down on the vertical; 0 leaves it to chance

    def distance_km(self, site):
        along_km = gps2dist_azimuth(self.latitude, self.longitude, *site[:2])[0] / 1000
        return float(np.hypot(along_km, self.depth_km + site[2] / 1000))

    def arrival(self, site, phase):
        return START + self.at_s + self.distance_km(site) / (P_KM_S if phase == "P" else S_KM_S)

    def miss_km(self, event):
        return gps2dist_azimuth(self.latitude, self.longitude, event["latitude"], event["longitude"])[0] / 1000


def motion(site, quakes, length_s=60, noise_nm_s=10):
    """Ground velocity in nm/s on Z, N and E, at 100 Hz."""
    random = np.random.default_rng(round(1e4 * abs(site[0] * site[1])))
    seconds = np.arange(round(100 * length_s))[:, None] / 100
    band = signal.butter(2, (3, 12), "bandpass", fs=100, output="sos")
    total = random.normal(0, noise_nm_s, (len(seconds), 3))
    for quake in quakes:
        after_p, after_s = (seconds - (quake.arrival(site, phase) - START) for phase in "PS")
        envelope = (after_p > 0) * np.exp(-np.abs(after_p) / 2) * [0.35, 0.12, 0.12]
        envelope += (
            (after_s > 0) * (np.exp(-np.abs(after_s)) + 0.2 * np.exp(-np.abs(after_s) / quake.coda_s)) * [0.4, 1, 0.9]
        )
        shaking = envelope * signal.sosfilt(band, random.normal(size=total.shape), axis=0)
        shaking[:, :1] += quake.first_motion * 0.6 * np.sin(2 * np.pi * 8 * after_p) * (after_p > 0) * (after_p < 1 / 8)
        unit_mm = max(np.abs(each.simulate(None, _WOOD_ANDERSON).data).max() for each in traces(shaking))
        km = quake.distance_km(site)
        total += shaking * 10 ** (quake.magnitude - 0.7 - np.log10(km) - 0.0056 * km * np.exp(-0.0013 * km)) / unit_mm
    return total


def setup(code, site, **settings):
    channels = tuple(ChannelSetup(f"HH{each}", each == "Z", Epoch(FLAT)) for each in "ZNE")
    return design_setup(Description("XX", code, "", Site(*site), channels), 10**8, settings, 0.8, GIBSON)


def board(code, quakes, length_s=60, site=None, settings=None, **options):
    """One that has recorded them, at a count for each nm/s."""
    site = site or SITES[code]
    return Bench(motion(site, quakes, length_s), setup=setup(code, site, **settings or {}), **options).play()


def recordings(folder, quakes, length_s=60, sites=SITES):
    """The arguments of `replay`."""
    return files_of(folder, {code: motion(site, quakes, length_s) for code, site in sites.items()}, sites)


def files_of(folder, motions, sites=SITES, rate=100):
    """The arguments of `replay` for each station's ground velocity in nm/s."""
    stream = sum((traces(digitise(frames), code, rate) for code, frames in motions.items()), obspy.Stream())
    stations = [
        Station(code, *site, channels=[Channel(f"HH{each}", "", *site, 0, response=flat_response()) for each in "ZNE"])
        for code, site in sites.items()
    ]
    return write_files(folder, stream, stations)

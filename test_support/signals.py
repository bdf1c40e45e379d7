"""Test signals, and the analytic responses to judge them by. Nothing here calls the product's formulas."""

import numpy as np
import obspy
from obspy.core.inventory import Channel, InstrumentSensitivity, Inventory, Network, Response, Station

START = obspy.UTCDateTime("2026-12-24T00:00:00")
FULL_SCALE = 2**23
KM_PER_DEGREE = 111.319491  # along the equator


def seconds(length_s, rate=100):
    return np.arange(round(length_s * rate)) / rate


def noise(length_s, sigma=10, rate=100, seed=0, channels=1):
    return np.random.default_rng(seed).normal(0, sigma, (round(length_s * rate), channels))


def burst(length_s, start_s, for_s, counts, hz=5, rate=100, ramp_s=0):
    """A column holding a sine that starts at zero, with cosine ramps if asked."""
    since = seconds(length_s, rate) - start_s
    inside = (since >= 0) & (since < for_s)
    ramp = np.sin(np.pi / 2 * np.clip(np.minimum(since, for_s - since) / ramp_s, 0, 1)) ** 2 if ramp_s else 1
    return (inside * ramp * counts * np.sin(2 * np.pi * hz * since))[:, None]


def quake(length_s, start_s, counts, decay_s=3, hz=5, rate=100):
    since = seconds(length_s, rate)[:, None] - start_s
    return burst(length_s, start_s, length_s, counts, hz, rate) * np.exp(-np.abs(since) / decay_s)


def digitise(signal):
    return np.clip(np.rint(signal), -FULL_SCALE, FULL_SCALE - 1).astype(np.int32)


def pendulum(hz, natural_hz, damping):
    s, w = 2j * np.pi * np.asarray(hz), 2 * np.pi * natural_hz
    return s * s / (s * s + 2 * damping * w * s + w * w)


def traces(frames, station="AAA", rate=100, start=START, band="HH", components="ZNE"):
    header = {"network": "XX", "station": station, "sampling_rate": rate, "starttime": start}
    return obspy.Stream(
        [
            obspy.Trace(column.copy(), header | {"channel": band + code})
            for column, code in zip(frames.T, components, strict=False)
        ]
    )


def flat_response(sensitivity=1e9, units="M/S"):
    return Response(instrument_sensitivity=InstrumentSensitivity(sensitivity, 5, units, "COUNTS"))


def station(code="AAA", km=100.0, response=None, band="HH", **dates):
    """On the equator, `km` east of 0, 0."""
    place = 0, km / KM_PER_DEGREE, 0
    channels = [Channel(band + c, "", *place, 0, response=response or flat_response(), **dates) for c in "ZNE"]
    return Station(code, *place, channels=channels)


def write_files(folder, stream, stations, origins=()):
    """The arguments of `replay`. An origin is (id, seconds after START, depth in km), at 0, 0."""
    stream.write(folder / "waves.mseed", format="MSEED", encoding=stream[0].data.dtype.name.upper())
    Inventory([Network("XX", list(stations))]).write(str(folder / "stations.xml"), format="STATIONXML")
    arguments = [folder / "waves.mseed", "--inventory", folder / "stations.xml"]
    if origins:
        rows = "".join(f"{name},{START + at_s},0,0,{depth}\n" for name, at_s, depth in origins)
        (folder / "origins.csv").write_text("event,time,latitude,longitude,depth_km\n" + rows)
        arguments += ["--origins", folder / "origins.csv"]
    return arguments

"""A synthetic earthquake in Victoria. Its ground motion is made in the frequency domain, without the kernels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import obspy
from numpy.typing import NDArray
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from recorder_shared import formulas
from recorder_shared.kernels import FULL_SCALE
from recorder_sync.events.arrivals import predict
from recorder_sync.instrument.setup import Site
from recorder_sync.network.origin import Origin
from recorder_sync.recorders.demo import Example
from recorder_sync.scales import load_duration_scale, load_local_scale

MAGNITUDE = 2.2

_ORIGIN = Origin("synthetic-victoria", obspy.UTCDateTime("2024-03-01T10:00:20").ns, -37.70, 145.80, 10.0)
RATE_HZ = 100.0
_LEAD_S = 20
START_NS = _ORIGIN.time_ns - _LEAD_S * 10**9
_LENGTH_S = 160
_CORNER_HZ = 5.0
_HIGHEST_HZ = 12.0  # the path absorbs the rest
_NOISE_M_S = 1.5e-8


@dataclass(frozen=True)
class _Station:
    code: str
    site: Site
    natural_hz: float
    sensitivity: float


# Four codes are from Wilkie's Table 8, so that its site terms apply. Every coordinate is made up.
_STATIONS = (
    _Station("DAM", Site(-37.74, 145.86), 2.0, 5e11),  # too close for its gain
    _Station("TOM", Site(-37.62, 146.10), 1.0, 8e8),
    _Station("LIL", Site(-37.80, 145.30), 2.0, 8e8),
    _Station("GVL", Site(-37.20, 145.45), 1.0, 8e8),
    _Station("TMD", Site(-38.15, 146.55), 4.5, 8e8),
)


def synthetic_example() -> Example:
    random = np.random.default_rng(1982)
    traces, stations = [], []
    for station in _STATIONS:
        traces += _record(station, random)
        stations.append(_describe(station))
    about = (
        f"That of 2024 is a synthetic ML {MAGNITUDE}, {_ORIGIN.depth_km:g} km below 37.700 S 145.800 E. Its stations\n"
        "have made-up coordinates; some borrow a code and a site term from Wilkie et al. (1994), and DAM has so\n"
        "much gain that it clips."
    )
    return Example(about, traces, Inventory([Network("XX", stations)]))


def _poles(natural_hz: float, damping: float) -> NDArray[np.complex128]:
    return np.asarray(np.roots([1, 2 * damping, 1]) * 2 * np.pi * natural_hz, dtype=np.complex128)


def _through_pendulum(
    signal: NDArray[np.float64], natural_hz: float, damping: float, power: int
) -> NDArray[np.float64]:
    """Filters by s**power over the pendulum's poles."""
    s = 2j * np.pi * np.fft.rfftfreq(2 * len(signal), 1 / RATE_HZ)
    first, second = _poles(natural_hz, damping)
    spectrum = np.fft.rfft(signal, 2 * len(signal)) * s**power / ((s - first) * (s - second))
    return np.fft.irfft(spectrum)[: len(signal)]


def ground_velocities(code: str, site: Site, random: np.random.Generator) -> dict[str, NDArray[np.float64]]:
    """Returns a station's ground velocity in m/s for each component, with noise. It begins at START_NS."""
    scale = load_local_scale("victoria")
    distance_km = predict(_ORIGIN, site).hypocentral_km or 0
    wa_mm = 10 ** (MAGNITUDE - scale.attenuation(distance_km) + scale.log_s.get(code, 0))
    seconds = np.arange(round(_LENGTH_S * RATE_HZ)) / RATE_HZ - _LEAD_S
    after_p, after_s = seconds - distance_km / 5.9, seconds - distance_km / 3.45

    def train(since_s: NDArray[np.float64], decay_s: float) -> NDArray[np.float64]:
        return np.where(since_s > 0, np.exp(-np.abs(since_s) / decay_s), 0)

    def shaking() -> NDArray[np.float64]:
        """Noise with the spectrum of ground velocity near a Brune source."""
        noise = _through_pendulum(random.standard_normal(len(seconds)), _CORNER_HZ, 1, 1)
        noise = _through_pendulum(noise, _HIGHEST_HZ, 0.7, 0)
        return np.asarray(noise / noise.std(), dtype=np.float64)

    # The coda decays so as to reach the noise at about the duration that Gibson's scale expects.
    peak_m_s = wa_mm / scale.wa_mm(1e9) * 2 * np.pi * _CORNER_HZ
    coda_s = (_duration_s(distance_km) - distance_km / 8.3) / np.log(0.03 * peak_m_s / _NOISE_M_S)
    velocities = {
        component: shaking() * (p * train(after_p, 4) + s * (train(after_s, 2) + 0.3 * train(after_s, coda_s)))
        for component, p, s in (("Z", 0.3, 0.5), ("N", 0.15, 1.0), ("E", 0.15, 0.9))
    }
    traces_m = (_through_pendulum(each, formulas.WOOD_ANDERSON_HZ, scale.damping, 1) for each in velocities.values())
    size = wa_mm / scale.wa_mm(max(float(np.abs(trace).max()) for trace in traces_m) * 1e9)
    return {component: size * velocity + _NOISE_M_S * shaking() for component, velocity in velocities.items()}


def _record(station: _Station, random: np.random.Generator) -> list[Any]:
    header = {"network": "XX", "station": station.code, "sampling_rate": RATE_HZ}
    traces = []
    for component, velocity in ground_velocities(station.code, station.site, random).items():
        sensed = _through_pendulum(velocity, station.natural_hz, 0.7, 2)
        counts = np.clip(np.rint(station.sensitivity * sensed) + 1200, -FULL_SCALE, FULL_SCALE - 1)
        start = obspy.UTCDateTime(ns=START_NS)
        traces.append(obspy.Trace(counts.astype(np.int32), header | {"channel": f"EH{component}", "starttime": start}))
    return traces


def _duration_s(distance_km: float) -> float:
    coefficients = load_duration_scale("gibson").coefficients
    return min(
        range(2, _LENGTH_S),
        key=lambda seconds: abs(formulas.duration_magnitude(seconds, distance_km, **coefficients) - MAGNITUDE),
    )


def _describe(station: _Station) -> Any:
    poles = _poles(station.natural_hz, 0.7)
    at_hz = 30.0
    gain = formulas.pendulum_gain(at_hz, station.natural_hz, 0.7)
    response = Response.from_paz(
        [0j, 0j],
        list(poles),
        station.sensitivity * gain,
        at_hz,
        "M/S",
        "COUNTS",
        at_hz,
        normalization_factor=1 / gain,
    )
    place = station.site.latitude, station.site.longitude, 0
    channels = [Channel(f"EH{component}", "", *place, 0, response=response) for component in "ZNE"]
    return Station(station.code, *place, channels=channels)

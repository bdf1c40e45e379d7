"""Two earthquakes at stations that between them have every kind of flaw. Stations lie on the equator."""

from dataclasses import dataclass

import numpy as np

from recorder_shared.kernels import MISSING
from recorder_sync.base.progress import Reporter
from recorder_sync.events.imports import add_origins
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import ChannelSetup, Description, Site, design_setup
from recorder_sync.network.folder import Network
from recorder_sync.network.origin import Origin
from test_support.bench import FLAT, GIBSON, Bench
from test_support.signals import KM_PER_DEGREE, START, burst, digitise, noise, quake

DEAD, CLIPS = 0, 3000  # sizes, in tens of thousands of counts


@dataclass(frozen=True)
class Source:
    at_s: float
    depth_km: float
    size: float


@dataclass(frozen=True)
class Sensor:
    """`sizes` and `hz` are those of S on Z, N and E. A sensor with one size has only a vertical."""

    station: str
    km: float
    sizes: tuple[float, ...]
    hz: tuple[float, ...] = (5, 5, 5)
    elevation_m: float = 0
    band: str = "HH"
    gap_in_east: bool = False

    def hypocentral_km(self, source):
        return float(np.hypot(self.km, source.depth_km + self.elevation_m / 1000))


SOURCES = {"shallow": Source(15, 4, 1), "deep": Source(70, 22, 2.5)}
SENSORS = (
    Sensor("NCLIP", 12, (200, CLIPS, 300)),
    Sensor("ZCLIP", 18, (CLIPS, 150, 250), (5, 3, 8), elevation_m=900),
    Sensor("TWO", 24, (CLIPS, CLIPS, CLIPS)),
    Sensor("TWO", 24, (20, 45, 30), (8, 5, 3), band="HN"),
    Sensor("ZONLY", 31, (2,), (3,)),
    Sensor("NDEAD", 38, (4, DEAD, 1.5), (5, 5, 8)),
    Sensor("SOUND", 46, (0.7, 2, 1.1), (8, 3, 5), elevation_m=400),
    Sensor("HDEAD", 53, (0.9, DEAD, DEAD), (8, 5, 5)),
    Sensor("GAP", 61, (0.5, 0.8, 1.2), (3, 3, 5), gap_in_east=True),
)
_LENGTH_S = 120


def _frames(sensor, seed):
    channels = len(sensor.sizes)
    total = noise(_LENGTH_S, 3, seed=seed, channels=channels)
    for source in SOURCES.values():
        p_s, s_s = (source.at_s + sensor.hypocentral_km(source) / km_s for km_s in (6, 3.5))
        for index, (size, hz) in enumerate(zip(sensor.sizes, sensor.hz, strict=False)):
            waves = burst(_LENGTH_S, p_s, s_s - p_s + 0.5, 0.1, hz, ramp_s=0.2) + quake(_LENGTH_S, s_s, 1, 1.5, hz)
            total[:, index] += 10_000 * size * source.size * waves[:, 0]
    frames = digitise(total * np.sign(sensor.sizes))
    for source in SOURCES.values() if sensor.gap_in_east else ():
        first = round(100 * (source.at_s + sensor.hypocentral_km(source) / 3.5 + 2))
        frames[first : first + 50, 2] = MISSING
    return frames


def record_into(folder):
    """Makes a network of the sensors' records and the sources' origins."""
    with Network(folder, Reporter()) as network:
        for seed, sensor in enumerate(SENSORS):
            epoch = Epoch(FLAT if sensor.band == "HH" else Response("acceleration", 4e6))
            channels = tuple(
                ChannelSetup(sensor.band + code, code == "Z", epoch) for code in "ZNE"[: len(sensor.sizes)]
            )
            site = Site(0, sensor.km / KM_PER_DEGREE, sensor.elevation_m)
            setup = design_setup(Description("XX", sensor.station, "", site, channels), 10**8, {}, 0.8, GIBSON)
            board = Bench(_frames(sensor, seed), setup=setup)
            board.serial += sensor.band
            board.play().pull(network)
        origins = [Origin(name, (START + each.at_s).ns, 0, 0, each.depth_km) for name, each in SOURCES.items()]
        add_origins(network, origins, Reporter())

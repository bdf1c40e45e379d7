"""A dam with sensors that are shaken by sines of known size. Nothing here measures or judges anything."""

from array import array
from dataclasses import dataclass, field, replace

import numpy as np

from recorder_shared import notices, timing
from recorder_shared.summary import Span
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import ChannelSetup, Description, Site, design_setup
from recorder_sync.network.catalogue import Entry
from recorder_sync.network.clock import quality
from recorder_sync.network.origin import Origin
from recorder_sync.recorders.link.ring import Stretch
from recorder_sync.recorders.windows import store_window
from recorder_sync.shaking.verdicts import verdicts_between
from test_support.bench import GIBSON, Bench, journalled
from test_support.signals import KM_PER_DEGREE, START, burst, digitise, noise

G = 9.80665
HZ = 5
LEVELS = '{ name = "inspect", pga_g = 0.05 }, { name = "evacuate", pga_g = 0.4 }'
_REPLAYED = timing.Timing(timing.REPLAYED, 0, 0, 0, 0)


def at(seconds):
    return START.ns + round(seconds * 1e9)


def sine(pga_g, at_s=12, for_s=4, length_s=30, hz=HZ, shares=(0.5, 1, 0.8)):
    """Ground acceleration in g on Z, N and E. It takes half a second to rise, and as long to fall."""
    return burst(length_s, at_s, for_s, pga_g, hz, ramp_s=0.5) * shares


def append(network, text):
    network.rewrite(lambda old, _: old + text)


def add_dam(network, stations=("CRST",), levels=LEVELS, name="Dam"):
    """It is at 0, 0, as its stations are."""
    ids = ", ".join(f'"XX.{each}"' for each in stations)
    place = "latitude = 0\nlongitude = 0"
    append(network, f'\n[[facility]]\nname = "{name}"\n{place}\nstations = [{ids}]\nlevels = [{levels}]\n')


def add_event(network, event, at_s, east_km=0.0, north_km=0.0, picks=()):
    origin = Origin(event, at(at_s), north_km / 110.574, east_km / KM_PER_DEGREE, 0, picks=picks)
    with network.store.transaction():
        network.store.catalogue.put(entry := Entry(origin, imported=origin))
    return entry


def verdict(network):
    (only,) = verdicts_between(network)
    return only


def outcomes(found, station=None):
    """By level: the outcome, or the reason if it is unknown at that station."""
    if not station:
        return {level.name: level.outcome for level in found.levels}
    own = ((level.name, each) for level in found.levels for each in level.stations if each.station == f"XX.{station}")
    return {name: each.reason or each.outcome for name, each in own}


@dataclass(frozen=True)
class Sensor:
    """An accelerometer at 100 Hz, or with `velocity` a flat seismometer, which is right only for a sine at HZ."""

    station: str = "CRST"
    location: str = ""
    full_scale_g: float = 2
    velocity: bool = False
    components: str = "ZNE"
    has_response: bool = True
    settings: dict = field(default_factory=dict)

    @property
    def serial(self):
        return f"bench-{self.station}{self.location}{'H' if self.velocity else 'N'}"

    def setup(self, alarm=None):
        per_m_s2 = 2**23 / self.full_scale_g / G
        response = (
            Response("velocity", per_m_s2 * 2 * np.pi * HZ) if self.velocity else Response("acceleration", per_m_s2)
        )
        epoch, band = Epoch(response) if self.has_response else None, "HH" if self.velocity else "HN"
        channels = tuple(ChannelSetup(band + each, each == "Z", epoch) for each in self.components)
        described = Description("XX", self.station, self.location, Site(0, 0), channels, alarm=alarm)
        return design_setup(described, 10**8, self.settings, 0.8, GIBSON)

    def counts(self, ground_g):
        frames = ground_g[:, : len(self.components)] * 2**23 / self.full_scale_g
        return digitise(frames + noise(len(frames) / 100, channels=frames.shape[1]))

    def board(self, ground_g, alarm=None, **options):
        """`ground_g` may also be counts."""
        board = Bench(
            ground_g if ground_g.dtype == np.int32 else self.counts(ground_g), setup=self.setup(alarm), **options
        )
        board.serial = self.serial
        return board.play()

    def record(self, network, ground_g, **options):
        """Has a board with the network's alarm record it, and pulls that."""
        return self.board(ground_g, network.file.alarm_setup(f"XX.{self.station}"), **options).pull(network)

    def adopt(self, network):
        network.adopt(self.serial, "", setup := self.setup(network.file.alarm_setup(f"XX.{self.station}")))
        return setup

    def send_summary(self, network, ground_g):
        """Stores the summary, as if the link had failed before the waveform."""
        for packed in journalled(self.board(ground_g, self.adopt(network).description.alarm).storage):
            network.store.add_record(self.serial, packed)

    def send_alarm(self, network, pga_g, exceeded=0, clipped_below=0, at_s=12.2, flags=0):
        """Stores an alarm with that peak. The levels are given by their bits."""
        setup = self.adopt(network)
        notice = notices.Notice(notices.ALARM, setup.config.id, at(at_s), _REPLAYED)
        notice.levels, notice.flags = exceeded | clipped_below << notices.MAX_LEVELS, flags
        notice.peaks = [peak for each in setup.description.alarm.scales for peak in (round(pga_g / each.g), 0)]
        with network.store.transaction():
            network.store.alarms.add(self.serial, notice.pack())

    def send_window(self, network, ground_g, start_s, end_s, clock_error_s=0):
        """Stores those seconds as a window from the board's ring."""
        setup, frames, span = self.adopt(network), self.counts(ground_g)[100 * start_s : 100 * end_s], Span()
        span.config_id, span.rate_microhz, span.start_ns, span.frames = setup.config.id, 10**8, at(start_s), len(frames)
        samples = [array("i", column) for column in frames.T.tolist()]
        clock = replace(quality(_REPLAYED), error_s=clock_error_s)
        store_window(network, self.serial, [Stretch(setup, span, clock, samples)])

    def but(self, **changes):
        return replace(self, **changes)


CREST, TOE = Sensor(), Sensor("TOE")

"""The onsets of some minutes in columns, with the sensors that they came from and what is left of their odds."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.plane import SiteOf
from recorder_sync.events.location.waveform import Waveform
from recorder_sync.instrument.setup import Site
from recorder_sync.network.picks import Onset, Pick
from recorder_sync.network.velocity_model import Floats

Indices = NDArray[np.int64]

PHASES = "P", "S"
SEEN = 0.5  # the chance that a working sensor within an earthquake's reach shows a given phase of it

_USUAL_PERIOD_S = 0.18  # of the default band
_MOST_ODDS_S = 60.0  # a rise that is beyond doubt comes about once a minute, from one cause or another
_EVEN_RISE, _RISE_SCALE = {"P": 1.35, "S": 1.1}, 0.2  # S rises out of P's coda, so less is asked of it


def odds_s(phase: str, rise: float, period_s: float) -> float:
    """How often an arrival has such a rise, over how many times a second anything else has.

    That of P goes on growing slowly, so that of two clear onsets the greater is preferred.
    """
    clearness = 1 / (1 + math.exp((_EVEN_RISE[phase] - rise) / _RISE_SCALE))
    size = max(1, rise / 2) if phase == "P" else 1
    return _MOST_ODDS_S * clearness * size * period_s / _USUAL_PERIOD_S


def given_onset(pick: Pick) -> Onset:
    """Somebody else's pick, which is taken to be beyond doubt."""
    return Onset(pick, math.inf, 1, _MOST_ODDS_S, True, pick.time_ns, False, 0)


def support(likelihood_ratio: Floats) -> Floats:
    """What a phase at one sensor adds to an event's score. It is negative if the sensor shows nothing like it."""
    return np.asarray(np.log(1 - SEEN + SEEN * likelihood_ratio), float)


@dataclass(frozen=True, eq=False)
class Sensor:
    """What a station has in one place. A seismometer and an accelerometer side by side count once."""

    station_id: str
    site: Site
    waveforms: list[Waveform] = field(default_factory=list)


class Pool:
    """Holds only what has a place and a good clock. Times are in seconds from `zero_ns`, and in order.

    An arrival is one phase at one sensor. Its number is twice that of the sensor, and one more for S.
    """

    def __init__(self, onsets: Sequence[Onset], waveforms: Sequence[Waveform], site_of: SiteOf) -> None:
        self._site_of = site_of
        held: dict[tuple[str, Site], list[Waveform]] = defaultdict(list)
        for waveform in waveforms:
            if waveform.good_clock and (key := self._key(waveform.pick("P", 0, 0, 0))):
                held[key].append(waveform)
        keyed = [(each, key) for each in onsets if each.pick.good_clock and (key := self._key(each.pick))]
        keyed.sort(key=lambda each: (each[0].pick.time_ns, each[0].pick.station_id, each[0].pick.phase, each[0].odds_s))
        keys = sorted({*held, *(key for _, key in keyed)}, key=lambda key: (key[0], *vars(key[1]).values()))
        numbers = {key: number for number, key in enumerate(keys)}
        self.sensors = [Sensor(*key, held[key]) for key in keys]
        self.onsets = [each for each, _ in keyed]
        self.zero_ns = self.onsets[0].pick.time_ns if keyed else 0
        self.times_s = np.array([self.seconds(each.pick.time_ns) for each in self.onsets])
        self.errors_s = np.array([each.pick.error_s for each in self.onsets])
        self.odds_s = np.array([each.odds_s for each in self.onsets])  # falls as events explain them
        self.arrivals = np.array([2 * numbers[key] + (each.pick.phase == "S") for each, key in keyed], np.int64)
        spans = [(numbers[key], each.start_ns, each.end_ns) for key in held for each in held[key]]
        self._span_sensors = np.array([number for number, *_ in spans], np.int64)
        self._spans_s = np.reshape([self.seconds(time_ns) for _, *span in spans for time_ns in span], (-1, 2))

    def _key(self, pick: Pick) -> tuple[str, Site] | None:
        return (pick.station_id, site) if (site := self._site_of(pick)) else None

    def seconds(self, time_ns: int) -> float:
        return (time_ns - self.zero_ns) / SECOND_NS

    def time_ns(self, seconds: float) -> int:
        return self.zero_ns + round(seconds * 1e6) * 1000

    def between(self, start_s: float, end_s: float) -> Indices:
        """The onsets in that time that no event has taken."""
        within = np.arange(*np.searchsorted(self.times_s, (start_s, end_s)))
        return within[self.odds_s[within] > 0]

    def is_listening(self, times_s: Floats) -> NDArray[np.bool_]:
        """Whether each sensor has samples at its own one of these times."""
        at_s = times_s[self._span_sensors]
        is_held = (self._spans_s[:, 0] < at_s) & (at_s < self._spans_s[:, 1])
        return np.bincount(self._span_sensors[is_held], minlength=len(self.sensors)) > 0

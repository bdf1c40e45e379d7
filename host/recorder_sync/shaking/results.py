"""A facility's verdict as users see it. The fields are the JSON keys (docs/reference/verdicts.md)."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from recorder_sync.base.serialising import internal
from recorder_sync.network.alarms import Alarm
from recorder_sync.network.facilities import Measure


class Outcome(StrEnum):
    """Whether shaking went beyond a level."""

    EXCEEDED = "exceeded"
    NOT_EXCEEDED = "not_exceeded"
    UNKNOWN = "unknown"


class Doubt(StrEnum):
    """Why it is not known whether a station's shaking went beyond a level. Of several, the first here is given."""

    CLIPPED = "clipped"
    PULSE = "pulse"  # a calibration pulse could account for it
    GLITCH = "glitch"  # a few wild samples on one channel are all that is above the level
    OTHER_EVENT = "other_event"  # the shaking of that time is another event's or spell's, and has its own verdict
    NO_RESPONSE = "no_response"
    DEAD = "dead"
    INCOMPLETE = "incomplete"  # samples or a channel are missing, or the waveform has yet to come
    OUT_OF_BAND = "out_of_band"  # the sensor or its rate cannot show all the periods that the level is about
    SILENT = "silent"


def may_have_exceeded(reason: Doubt | None, share: float | None) -> bool:
    """Whether a sensor clipped below a level, or is above it by no more than its record's flaws could account for."""
    return reason is Doubt.CLIPPED or (reason not in (None, Doubt.PULSE) and (share or 0) >= 1)


@dataclass(frozen=True, kw_only=True)
class StationOutcomeAtLevel:
    """One station against one level. `share` is its shaking over the level, at `period_s` for a design spectrum."""

    station: str  # its id
    outcome: Outcome
    reason: Doubt | None
    share: float | None
    period_s: float | None


@dataclass(frozen=True, kw_only=True)
class LevelVerdict:
    """A level is exceeded if it is at any station, and is not exceeded only if that is known of every station."""

    name: str
    measure: Measure
    size: float | None  # None for a design spectrum
    outcome: Outcome
    stations: tuple[StationOutcomeAtLevel, ...]

    @property
    def may_have_been_exceeded(self) -> bool:
        """Whether a station may have exceeded it, and none is known to have."""
        is_possible = any(may_have_exceeded(each.reason, each.share) for each in self.stations)
        return self.outcome is Outcome.UNKNOWN and is_possible


@dataclass(frozen=True, kw_only=True)
class FacilityStation:
    """One station's largest component. With `lower_bound` the truth may be more, and `from_alarm` is a board's word."""

    station: str  # its id
    pga_g: float | None
    pgv_mm_s: float | None
    cav_g_s: float | None
    intensity: float | None
    lower_bound: bool
    from_alarm: bool
    reason: Doubt | None
    records: tuple[int, ...] = internal()  # the ids of those that were measured
    vertical_only: bool = False
    estimated: tuple[Measure, ...] = internal(default=())  # the values that are the board's word
    missed_it: bool = internal(default=False)  # a sensor shows only noise, although the facility shook


@dataclass(frozen=True, kw_only=True)
class StationRatio:
    """The horizontal shaking of one station over that of another, such as a crest's over a toe's."""

    station: str
    over: str
    pga: float
    pgv: float


@dataclass(frozen=True, kw_only=True)
class FacilityVerdict:
    """What one spell of shaking, or one event, did at a facility. `azimuth_deg` is from it towards the epicentre."""

    facility: str
    start: datetime
    end: datetime
    event: str | None
    distance_km: float | None  # to the epicentre
    azimuth_deg: float | None
    outcome: Outcome
    exceeded: tuple[str, ...]
    levels: tuple[LevelVerdict, ...]
    stations: tuple[FacilityStation, ...]
    ratios: tuple[StationRatio, ...]
    alarms: tuple[Alarm, ...]
    may_have_exceeded: tuple[str, ...] = ()  # as when a sensor clipped below these levels
    time_zone: str | None = None  # the network's, for its local time

    @property
    def needs_attention(self) -> bool:
        return bool(self.exceeded or self.may_have_exceeded)

    @property
    def is_silent(self) -> bool:
        """Whether none of its stations has anything of that time."""
        return all(each.reason is Doubt.SILENT and each.pga_g is None for each in self.stations)

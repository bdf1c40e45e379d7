"""The edits that a reviewer can make to an event. The store keeps each under its kind's name, with its fields."""

from dataclasses import dataclass

from recorder_sync.network.judgement import Kind
from recorder_sync.network.picks import Polarity


@dataclass(frozen=True)
class SetPick:
    station: str
    phase: str
    time_ns: int | None  # None drops the pick
    # Only an imported pick has these.
    error_s: float | None = None
    polarity: Polarity | None = None
    manual: bool = True


@dataclass(frozen=True)
class SetDuration:
    station: str
    duration_s: float


@dataclass(frozen=True)
class Exclude:
    station: str
    part: str  # "ML", "MD" or a channel's code; empty for the whole station


@dataclass(frozen=True)
class SetTag:
    tag: Kind


@dataclass(frozen=True)
class SetNote:
    text: str


@dataclass(frozen=True)
class SetOrigin:
    time_ns: int
    latitude: float
    longitude: float
    depth_km: float | None


@dataclass(frozen=True)
class Undo:
    edit: int  # its number


EventChange = SetPick | SetDuration | Exclude | SetTag | SetNote | SetOrigin | Undo
KINDS: dict[str, type[EventChange]] = {
    "pick": SetPick,
    "duration": SetDuration,
    "exclude": Exclude,
    "tag": SetTag,
    "note": SetNote,
    "origin": SetOrigin,
    "undo": Undo,
}


@dataclass(frozen=True)
class Edit:
    """A change as it is logged."""

    number: int
    time_ns: int
    author: str
    change: EventChange

"""The network file's [[facility]] entries with their levels of shaking, and the [alarm] settings of their boards."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from recorder_shared.notices import MAX_LEVELS
from recorder_sync.files.fields import Fields
from recorder_sync.instrument.alarm import AlarmSetup, BoardLevel
from recorder_sync.instrument.setup import Site

DAMPING = 0.05
DAMPINGS = 0.0, 0.9  # the least and the most, as a fraction of critical
PERIODS_S = 0.01, 20.0
HOLD_S = 60
ALARM_KEYS = "votes", "hold_s", "relay", "relay_when_clipped"

_LONGEST_NAME = 60  # a board's configuration holds the names


class Measure(StrEnum):
    """What a level is stated in. Each value is its key in the network file."""

    PGA = "pga_g"
    PGV = "pgv_mm_s"
    CAV = "cav_g_s"
    SPECTRUM = "psa_g"


# Beyond these a number is in another unit, as when cm/s² are given for g.
_RANGES = {Measure.PGA: (1e-6, 10), Measure.PGV: (1e-3, 1e4), Measure.CAV: (1e-5, 100), Measure.SPECTRUM: (1e-6, 30)}


@dataclass(frozen=True, kw_only=True)
class Level:
    """A named level of shaking. It has a `size` in its measure's unit, unless it is a design spectrum."""

    name: str
    measure: Measure
    size: float | None = None
    periods_s: tuple[float, ...] = ()  # rising
    psa_g: tuple[float, ...] = ()
    damping: float = DAMPING


@dataclass(frozen=True, kw_only=True)
class Facility:
    """A structure, the stations that stand for it by their ids, and its levels in the file's order."""

    name: str
    latitude: float
    longitude: float
    stations: tuple[str, ...]
    levels: tuple[Level, ...]


@dataclass(frozen=True, kw_only=True)
class AlarmSettings:
    """An [alarm] table. `relay` names the levels that switch the output; None stands for all of them."""

    votes: int = 1
    hold_s: float = HOLD_S
    relay: tuple[str, ...] | None = None
    relay_when_clipped: bool = False


def read_facilities(fields: Fields) -> tuple[Facility, ...]:
    """Reads the entries from a network file's top table. A facility may name a station that the file lacks as yet."""
    facilities: list[Facility] = []
    for entry in fields.tables("facility"):
        facility = _facility(entry)
        if any(facility.name.casefold() == other.name.casefold() for other in facilities):
            raise entry.error(f"'name' is {facility.name!r}, which another facility has")
        facilities.append(facility)
        for station_id in facility.stations:
            if len(_board_levels(facilities, station_id)) > MAX_LEVELS:
                raise entry.error(f"{station_id} has over {MAX_LEVELS} levels by PGA or PGV, which is a board's limit")
    return tuple(facilities)


def read_alarm_settings(table: Fields, facilities: Sequence[Facility], usual: AlarmSettings) -> AlarmSettings:
    """Reads an [alarm] table, whose missing keys are as in `usual`."""
    table.allow(*ALARM_KEYS)
    if (votes := table.number("votes", 1, 3, usual.votes)) != int(votes):
        raise table.error(f"'votes' is {votes}, but must be a whole number")
    known = {level.name for each in facilities for level in each.levels if _is_for_boards(level)}
    for name in table.texts("relay"):
        if name not in known:
            raise table.error(f"'relay' has {name!r}, but no facility has a level of that name by PGA or PGV")
    return AlarmSettings(
        votes=int(votes),
        hold_s=table.number("hold_s", 0, 86400, usual.hold_s),
        relay=tuple(table.texts("relay")) if "relay" in table else usual.relay,
        relay_when_clipped=table.flag("relay_when_clipped", usual.relay_when_clipped),
    )


def alarm_setup(facilities: Sequence[Facility], station_id: str, settings: AlarmSettings) -> AlarmSetup | None:
    """Returns what a board at that station is to watch for, or None if no facility gives it a level."""
    levels = tuple(
        BoardLevel(
            facility.name,
            level.name,
            level.size if level.measure is Measure.PGA else None,
            level.size if level.measure is Measure.PGV else None,
            settings.relay is None or level.name in settings.relay,
        )
        for facility, level in _board_levels(facilities, station_id)
    )
    return AlarmSetup(levels, settings.votes, settings.hold_s, settings.relay_when_clipped) if levels else None


def _is_for_boards(level: Level) -> bool:
    return level.measure in (Measure.PGA, Measure.PGV)


def _board_levels(facilities: Sequence[Facility], station_id: str) -> list[tuple[Facility, Level]]:
    own = (each for each in facilities if station_id in each.stations)
    return [(each, level) for each in own for level in each.levels if _is_for_boards(level)]


def _facility(entry: Fields) -> Facility:
    entry.allow("name", "latitude", "longitude", "stations", "levels")
    name, site, stations = _name(entry), Site.from_table(entry), entry.texts("stations")
    if not stations or any(each.count(".") != 1 or each != "".join(each.split()) for each in stations):
        raise entry.error("'stations' must list at least one station by its id, such as [\"VW.CRST\"]")
    levels = [_level(each) for each in entry.tables("levels")]
    for key, names in (("stations", stations), ("levels", [level.name for level in levels])):
        if twice := next((each for each in names if names.count(each) > 1), None):
            raise entry.error(f"'{key}' has {twice!r} twice")
    return Facility(
        name=name, latitude=site.latitude, longitude=site.longitude, stations=tuple(stations), levels=tuple(levels)
    )


def _name(entry: Fields) -> str:
    name = entry.text("name").replace("\N{NO-BREAK SPACE}", " ").strip()
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise entry.error(f"'name' is {name!r}, but must be one line of 1 to {_LONGEST_NAME} characters")
    return name


def _level(entry: Fields) -> Level:
    entry.allow("name", *Measure, "periods_s", "damping")
    name, measures = _name(entry), [each for each in Measure if each in entry]
    if len(measures) != 1:
        raise entry.error(f"the level {name!r} must have just one of " + ", ".join(Measure))
    (measure,) = measures
    if measure is Measure.SPECTRUM:
        return _design_spectrum(entry, name)
    if "periods_s" in entry or "damping" in entry:
        raise entry.error(f"the level {name!r} has periods_s or damping, which go with psa_g alone")
    return Level(name=name, measure=measure, size=entry.number(measure, *_RANGES[measure]))


def _design_spectrum(entry: Fields, name: str) -> Level:
    periods_s, psa_g = entry.numbers("periods_s"), entry.numbers("psa_g")
    if not periods_s or len(periods_s) != len(psa_g):
        raise entry.error(f"the level {name!r} has {len(periods_s)} periods_s and {len(psa_g)} psa_g")
    for key, values, (least, most) in (
        ("periods_s", periods_s, PERIODS_S),
        ("psa_g", psa_g, _RANGES[Measure.SPECTRUM]),
    ):
        if outside := [each for each in values if not least <= each <= most]:
            raise entry.error(f"'{key}' holds {outside[0]:g}, but each must be from {least:g} to {most:g}")
    if any(later <= earlier for earlier, later in pairwise(periods_s)):
        raise entry.error("'periods_s' must rise from each to the next")
    damping = entry.number("damping", *DAMPINGS, DAMPING)
    return Level(name=name, measure=Measure.SPECTRUM, periods_s=tuple(periods_s), psa_g=tuple(psa_g), damping=damping)

"""Warns of a facility's station, place or level that the network file allows, but that is probably a slip."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from obspy.geodetics import degrees2kilometers, locations2degrees

from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.setup import Site
from recorder_sync.network.facilities import Facility, Level, Measure
from recorder_sync.network.file import NetworkFile

_FARTHEST_KM = 50
# The most that is plausible, with the unit and those that it is mistaken for. Few accelerometers go beyond 2 g.
_MOST = {
    Measure.PGA: (2, "g, and not in m/s2 or percent of g"),
    Measure.PGV: (3000, "mm/s"),
    Measure.CAV: (10, "g times seconds, and not in m/s or cm/s"),
    Measure.SPECTRUM: (10, "g, and not in m/s2 or percent of g"),
}
_LEAST_MM_S = 0.1  # which nobody feels


def warn_of_doubtful_facilities(file: NetworkFile, reporter: Reporter) -> None:
    for facility in file.facilities:
        sites = [file.sites[name] for name in facility.stations if name in file.sites]
        of_levels = (each for level in facility.levels for each in _of_level(level))
        for doubt in (*_of_stations(facility, file), *_of_place(facility, sites), *of_levels):
            reporter.warn(f"the facility {facility.name!r} {doubt}")


def _of_stations(facility: Facility, file: NetworkFile) -> Iterator[str]:
    others = {each.partition(".")[2].upper(): each for each in file.stations if each not in facility.stations}
    for name in (each for each in facility.stations if each not in file.stations):
        near = difflib.get_close_matches(name.partition(".")[2].upper(), others, 1)
        hint = f"; did you mean {others[near[0]]}?" if near else ""
        yield f"has the station {name}, which the network file lacks, so it counts as silent{hint}"


def _of_place(facility: Facility, sites: Sequence[Site]) -> Iterator[str]:
    if sites and (km := _nearest_km(facility, sites)) > _FARTHEST_KM:
        flips = {
            "is a minus sign missing from a latitude?": replace(facility, latitude=-facility.latitude),
            "is a minus sign missing from a longitude?": replace(facility, longitude=-facility.longitude),
        }
        hints = (hint for hint, flipped in flips.items() if _nearest_km(flipped, sites) <= _FARTHEST_KM)
        yield (
            f"is {km:,.0f} km from the nearest of its stations, so its distances may be wrong, and alerts of events"
            f" near it may not go out; {next(hints, 'check their latitudes and longitudes')}"
        )


def _nearest_km(facility: Facility, sites: Sequence[Site]) -> float:
    apart = (locations2degrees(facility.latitude, facility.longitude, each.latitude, each.longitude) for each in sites)
    return float(degrees2kilometers(min(apart)))


def _of_level(level: Level) -> Iterator[str]:
    size, (most, unit) = level.size or max(level.psa_g), _MOST[level.measure]
    stated = f"has the level {level.name!r} at {level.measure} = {size:g}"
    if size > most:
        yield f"{stated}, which a sensor is unlikely ever to reach; check that it is in {unit}"
    elif level.measure is Measure.PGV and size < _LEAST_MM_S:
        yield f"{stated}, which is too weak to feel; check that it is in mm/s, and not in m/s"

"""A facility's verdict on an event, or on a spell of shaking. docs/reference/verdicts.md gives the rules."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from obspy.geodetics import gps2dist_azimuth

from recorder_sync.base import times
from recorder_sync.base.rounding import rounded, significant
from recorder_sync.network.catalogue import EARLIEST_NS, LATEST_NS, Entry
from recorder_sync.network.facilities import Facility, Level
from recorder_sync.network.folder import Network
from recorder_sync.shaking.bounds import could_reach
from recorder_sync.shaking.holdings import Holdings
from recorder_sync.shaking.levels import worst_outcome
from recorder_sync.shaking.results import FacilityVerdict, LevelVerdict, Outcome, StationOutcomeAtLevel, StationRatio
from recorder_sync.shaking.spells import Spell, spell_of_event, spells_between
from recorder_sync.shaking.stations import StationEvidence, station_evidence


def verdicts_between(network: Network, start_ns: int = EARLIEST_NS, end_ns: int = LATEST_NS) -> list[FacilityVerdict]:
    """Returns every facility's verdicts on the shaking and the events of that time, ends included, oldest first."""
    if not network.file.facilities:
        return []
    holdings = Holdings(network, start_ns, end_ns)
    found = (spells_between(holdings, facility, start_ns, end_ns) for facility in network.file.facilities)
    return verdicts_on(network, (spell for spells in found for spell in spells))


def verdict_for_event(network: Network, facility: Facility, entry: Entry) -> FacilityVerdict:
    """Returns the verdict on one event, which is unknown if none of the facility's stations recorded it."""
    holdings = Holdings(network, entry.origin.time_ns, entry.origin.time_ns)
    return _verdict(network, spell_of_event(holdings, facility, entry))


def verdicts_on(network: Network, spells: Iterable[Spell]) -> list[FacilityVerdict]:
    """Judges the spells, oldest first. Windows that belong to nothing else have a verdict only if it is alarming."""
    verdicts = []
    for spell in sorted(spells, key=lambda spell: spell.start_ns):
        if not spell.is_windows_alone:
            verdicts.append(_verdict(network, spell))
        elif _could_alarm(network, spell) and (verdict := _verdict(network, spell)).needs_attention:
            verdicts.append(verdict)
    return verdicts


def _could_alarm(network: Network, spell: Spell) -> bool:
    records = [part.record for part in spell.parts if part.record and not part.is_overshadowed]
    return any(could_reach(network, record, level) for record in records for level in spell.facility.levels)


def _verdict(network: Network, spell: Spell) -> FacilityVerdict:
    facility, stations = spell.facility, station_evidence(network, spell)
    levels = tuple(_level_verdict(level, stations) for level in facility.levels)
    distance_km = azimuth_deg = None
    if spell.entry and (epicentre := spell.entry.origin.epicentre):
        metres, azimuth_deg, _ = gps2dist_azimuth(facility.latitude, facility.longitude, *epicentre)
        distance_km, azimuth_deg = rounded(metres / 1000), rounded(azimuth_deg, 1) % 360
    return FacilityVerdict(
        facility=facility.name,
        start=times.to_datetime(spell.start_ns),
        end=times.to_datetime(spell.end_ns),
        event=spell.entry.event if spell.entry else None,
        distance_km=distance_km,
        azimuth_deg=azimuth_deg,
        outcome=worst_outcome([level.outcome for level in levels]),
        exceeded=tuple(level.name for level in levels if level.outcome is Outcome.EXCEEDED),
        levels=levels,
        stations=tuple(each.result() for each in stations),
        ratios=tuple(_ratios(stations)),
        alarms=tuple(sorted((part.alarm for part in spell.parts if part.alarm), key=lambda alarm: alarm.time_ns)),
        may_have_exceeded=tuple(level.name for level in levels if level.may_have_been_exceeded),
        time_zone=network.file.zone.key if network.file.zone else None,
    )


def _level_verdict(level: Level, stations: Sequence[StationEvidence]) -> LevelVerdict:
    outcomes = tuple(
        StationOutcomeAtLevel(station=each.station_id, **vars(each.judge(level).shown())) for each in stations
    )
    outcome = worst_outcome([each.outcome for each in outcomes])
    return LevelVerdict(name=level.name, measure=level.measure, size=level.size, outcome=outcome, stations=outcomes)


def _ratios(stations: Sequence[StationEvidence]) -> Iterator[StationRatio]:
    for first, second in combinations(stations, 2):
        if (ours := first.horizontal_peaks) and (theirs := second.horizontal_peaks):
            pga, pgv = (significant(above / below, 3) for above, below in zip(ours, theirs, strict=True))
            yield StationRatio(station=first.station_id, over=second.station_id, pga=pga, pgv=pgv)

"""Weighs the sensors of one of a facility's stations, and says how hard that station shook."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from recorder_sync.base.rounding import rounded, significant
from recorder_sync.base.times import SECOND_NS
from recorder_sync.instrument.setup import Site
from recorder_sync.network.facilities import Level, Measure
from recorder_sync.network.folder import Network
from recorder_sync.network.stations.listings import roughly_apart_km
from recorder_sync.network.stored import Record
from recorder_sync.shaking.evidence import Evidence, first_doubt
from recorder_sync.shaking.holdings import extent_ns
from recorder_sync.shaking.levels import Finding, judge, worst_of
from recorder_sync.shaking.parts import Part
from recorder_sync.shaking.results import Doubt, FacilityStation, Outcome
from recorder_sync.shaking.spells import Spell

_PEAKS = Measure.PGA, Measure.PGV, Measure.CAV
_SAME_PLACE_M, _SAME_HEIGHT_M = 20, 3  # shaking changes quickly up a dam or a building
_AGREEMENT = 1 / 3  # of the PGA, for sensors in one place whose bands differ
_FELT_G = 0.005
_MOST_CONTRAST = 100  # between two of a facility's sensors, if the weaker shows only noise
_AFTER_PEAK_NS = 5 * SECOND_NS
_SLACK_NS = 2 * SECOND_NS  # for clocks, and for the waves to cross the facility


@dataclass(frozen=True, eq=False)
class StationEvidence:
    """A station's evidence, by the places of its sensors. A place whose sensor said nothing has none."""

    station_id: str
    places: Sequence[Sequence[Evidence]]

    def judge(self, level: Level) -> Finding:
        return worst_of([_judge_place(place, level) for place in self.places])

    def result(self) -> FacilityStation:
        """Its largest values. A larger event's are left out, and a pulse's or glitch's if others remain."""
        heard = (each for place in self.places for each in _heard(place) if not each.missed_it)
        own = [each.without_glitches() for each in heard if not each.is_overshadowed and each.doubt is not Doubt.SILENT]
        own = [each for each in own if not each.excess] or own
        measured = {kind: _largest([each.from_waveform(kind).values() for each in own]) for kind in _PEAKS}
        told = {kind: _largest([[each.from_board(kind)] for each in own]) for kind in _PEAKS}
        pga_g, pgv_mm_s, cav_g_s = (significant(_largest([[measured[kind], told[kind]]])) for kind in _PEAKS)
        doubt = first_doubt(map(_doubt_of_place, self.places))
        if not doubt and not own:
            doubt = Doubt.OTHER_EVENT
        channels = [channel for each in own for channel in each.channels]
        estimated = tuple(kind for kind in _PEAKS if (told[kind] or 0) > (measured[kind] or 0))
        excess = first_doubt(each.excess for each in own)
        return FacilityStation(
            station=self.station_id,
            pga_g=pga_g,
            pgv_mm_s=pgv_mm_s,
            cav_g_s=cav_g_s,
            intensity=rounded(_largest([[one.measures.intensity for one in each.measured] for each in own]), 1),
            lower_bound=bool(doubt) and excess is not Doubt.GLITCH and (pga_g, pgv_mm_s) != (None, None),
            from_alarm=bool(estimated),
            estimated=estimated,
            missed_it=any(each.missed_it for place in self.places for each in place),
            reason=doubt or excess,
            records=tuple(dict.fromkeys(one.record.id for each in own for one in each.measured)),
            vertical_only=bool(channels) and all(channel.vertical for channel in channels),
        )

    @cached_property
    def horizontal_peaks(self) -> tuple[float, float] | None:
        """The largest horizontal PGA and PGV, if every place has a sound sensor that shows more than noise."""
        channels = []
        for place in self.places:
            sound = (each for each in place if each.is_sound and not each.is_overshadowed)
            found = [channel for each in sound for channel in each.channels if not channel.vertical]
            if all(channel.is_only_noise or channel.is_glitch for channel in found):
                return None
            channels += found
        pga_g, pgv_mm_s = (max(getattr(each, kind) or 0 for each in channels) for kind in (Measure.PGA, Measure.PGV))
        return (pga_g, pgv_mm_s) if pga_g and pgv_mm_s else None


def station_evidence(network: Network, spell: Spell) -> list[StationEvidence]:
    """Returns the evidence of each of the facility's stations, in its order."""
    sensors = [Evidence(network, parts) for parts in _by_sensor(spell.parts)]
    active = [each for each in sensors if not each.is_overshadowed and not each.parts[0].is_window]
    strongest = max(active, key=_pga_g, default=None)
    leader = max(strongest.parts, key=lambda part: part.peak_counts) if strongest else None
    most_g = max((_pga_g(each) for each in sensors if not (each.is_overshadowed or each.holds_pulse)), default=0)
    sensors = [_in_context(each, spell, leader, most_g) for each in sensors]
    found = []
    for station_id in spell.facility.stations:
        own = [each for each in sensors if each.parts[0].station_id == station_id]
        found.append(StationEvidence(station_id, _by_place(own, _sensor_sites(network, station_id, spell.start_ns))))
    return found


def _in_context(sensor: Evidence, spell: Spell, leader: Part | None, most_g: float) -> Evidence:
    """Adds what only the other sensors can show. One whose cable is cut still gives noise, as if it had been still."""
    windows = (part.record for part in sensor.parts if part.record and part.is_window)
    is_timed = spell.is_windows_alone or all(map(_is_timed, windows))
    covers = is_timed and any(_covers(part, spell, leader) for part in sensor.parts)
    missed_it = covers and sensor.is_only_noise and most_g > max(_FELT_G, _MOST_CONTRAST * _pga_g(sensor))
    return replace(sensor, covers=covers, missed_it=missed_it, is_timed=is_timed) if missed_it or not covers else sensor


def _by_sensor(parts: Sequence[Part]) -> list[list[Part]]:
    groups: dict[object, list[Part]] = {}
    for part in parts:
        groups.setdefault(part if part.is_window or part.is_overshadowed else part.recorder, []).append(part)
    return list(groups.values())


def _pga_g(evidence: Evidence) -> float:
    """A glitch must not make the other sensors look as if they had missed something."""
    measured_g = evidence.from_waveform(Measure.PGA, with_glitches=False).values()
    return _largest([measured_g, [evidence.from_board(Measure.PGA)]]) or 0


def _covers(part: Part, spell: Spell, leader: Part | None) -> bool:
    """Whether it has samples of the time at which the facility shook hardest, which is in the part `leader`.

    A recorder that triggered has followed its own shaking to the end, so less is asked of it than of a window.
    """
    if not part.record or part is leader or (part.event and not (part.is_window and leader)):
        return True
    start_ns, end_ns = extent_ns(part.record)
    if spell.is_windows_alone:
        return not part.is_overshadowed or (start_ns <= spell.start_ns and spell.end_ns <= end_ns)
    if not leader:
        first_ns, last_ns = spell.due_ns or (spell.start_ns, spell.start_ns)
        return start_ns <= first_ns and last_ns <= end_ns
    if part.is_window or part.is_overshadowed:
        has_start = bool(part.event) or start_ns <= leader.start_ns
        return has_start and end_ns >= min(leader.peak_ns + _AFTER_PEAK_NS, leader.end_ns)
    return start_ns - _SLACK_NS <= leader.peak_ns <= end_ns + _SLACK_NS


def _is_timed(record: Record) -> bool:
    return record.clock.error_s is not None and record.clock.error_s * SECOND_NS <= _SLACK_NS


def _sensor_sites(network: Network, station_id: str, time_ns: int) -> Iterator[Site]:
    """Yields the places of the station's sensors that had a response then, and have a recorder in the network file."""
    file = network.file
    for serial, setup in dict(network.store.setups()).items():
        channel_id = setup.description.channel_id(0)
        is_ours = setup.description.station_id == station_id and serial in file.recorder_urls
        if is_ours and file.epoch(channel_id, time_ns) and (site := file.places(time_ns).channels.get(channel_id)):
            yield site


def _by_place(sensors: Sequence[Evidence], expected: Iterator[Site]) -> list[list[Evidence]]:
    places: dict[Site | None, list[Evidence]] = {}

    def place_of(site: Site | None) -> list[Evidence]:
        same = (each for each in places if each and site and _is_same_place(each, site))
        return places.setdefault(next(same, site), [])

    for site in expected:
        place_of(site)
    for each in sorted(sensors, key=lambda each: each.site is None):
        # An alarm does not say where its sensor is, which matters only if there is a choice.
        place_of(each.site or (next(iter(places)) if len(places) == 1 else None)).append(each)
    return list(places.values()) or [[]]


def _is_same_place(first: Site, second: Site) -> bool:
    is_level = abs(first.elevation_m - second.elevation_m) <= _SAME_HEIGHT_M
    return is_level and 1000 * roughly_apart_km(first, second) <= _SAME_PLACE_M


def _settling(place: Sequence[Evidence]) -> list[Evidence]:
    """Returns the flawless sensors that speak for their place, although the flawed ones beside them leave doubt.

    A vertical sensor cannot vouch for one with three components, nor can one that missed the shaking altogether.
    """
    counts = {each: len({channel.channel for channel in each.channels}) for each in place}
    least_g = _AGREEMENT * max((_pga_g(each) for each in place if not each.holds_pulse), default=0)
    return [
        each for each in place if not each.doubt and counts[each] == max(counts.values()) and _pga_g(each) >= least_g
    ]


def _heard(place: Sequence[Evidence]) -> list[Evidence]:
    """A clipped seismometer's flat tops can overstate the acceleration, so a sound sensor takes its place."""
    return [each for each in place if each.doubt is not Doubt.CLIPPED] if _settling(place) else list(place)


def _judge_place(place: Sequence[Evidence], level: Level) -> Finding:
    findings = {each: judge(each, level) for each in place}
    below = [findings[each] for each in _settling(place) if findings[each].outcome is Outcome.NOT_EXCEEDED]
    exceeding = [findings[each] for each in _heard(place) if findings[each].outcome is Outcome.EXCEEDED]
    if below and not exceeding:
        return worst_of(below)
    return worst_of(exceeding or list(findings.values()) or [Finding(Outcome.UNKNOWN, Doubt.SILENT)])


def _doubt_of_place(place: Sequence[Evidence]) -> Doubt | None:
    if not place:
        return Doubt.SILENT
    return None if _settling(place) else first_doubt(each.doubt for each in place)


def _largest(groups: Sequence[Iterable[float | None]]) -> float | None:
    return max((value for values in groups for value in values if value is not None), default=None)

"""Weighs the evidence that an event which we found is no local earthquake: a plane wave, silence, its amplitudes."""

import math
from collections.abc import Iterable, Mapping, Set
from itertools import combinations
from statistics import median

from recorder_shared import formulas
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.hearing import PEAK_OVER_RMS, Heard, Hearing, Listener
from recorder_sync.events.location.curves import Curves, distances_km
from recorder_sync.events.location.locator import LEAST_STATIONS
from recorder_sync.events.location.plane import Plane
from recorder_sync.events.location.plane_wave import LEAST_SURE_S, plane_wave
from recorder_sync.events.wanted import NEIGHBOURHOOD_KM, NEIGHBOURS, SLOWEST_S_KM_S
from recorder_sync.network.file import NetworkFile
from recorder_sync.network.judgement import Judgement
from recorder_sync.network.origin import Origin
from recorder_sync.network.picks import Pick

_Distances = Mapping[str, float]  # in km from a source, by station

_SITES = 4.0  # by how much the ground under one station may amplify more than that under another
_UNKNOWN_GAINS = 10.0  # a further allowance where noise is the only measure, for want of a response
_QUALITY = 100  # at 1 Hz, rising as the root of frequency; it is low, so that too much is not expected of a far station
_FASTEST_S_KM_S, _USUAL_S_KM_S = 4.2, 3.3
_LEAST_SILENT = 2  # one sensor may have come loose, or stand on harder ground
_SHOWS = 3.0  # times the noise
_FELT_M_S, _LARGE_ML = 2e-4, 3.0  # the first is an rms, so that the peak is about 0.5 mm/s
_IASPEI = -2.09, 1.11, 0.00189  # the terms of its standard ML, for nm
_FEW_STATIONS, _WRONG_WAY = 4, 10.0
_DIRECTIONS = 12
_WITHOUT_S_NS = 30 * SECOND_NS  # the peak is looked for this long after P
_LEAST_KM, _KM_PER_S_TO_PEAK = 1.0, 4.0  # without an S; S-P is at least half of the time to the peak


def judge(
    origin: Origin,
    sure_s: int,
    hearing: Hearing,
    file: NetworkFile,
    others: Iterable[Origin] = (),
    deaf: Set[str] = frozenset(),
) -> Judgement:
    """Weighs an event that has an S beyond doubt at `sure_s` stations.

    The shaking of the `others` is not taken for its own, and the silence of `deaf` stations is not counted.
    """
    picked, later = {pick.station_id for pick in origin.fitting_picks}, _later(origin, others)
    spans_ns = {name: _shaking_ns(origin, name, later) for name in sorted(picked)}
    heard = {name: found for name, span in spans_ns.items() if (found := hearing.at(name, *span).strongest(*span))}
    witnesses = {name: each for name, each in heard.items() if each.over_noise >= _SHOWS}
    stated = [
        each for name, span in spans_ns.items() if name not in heard and (each := hearing.summarised(name, *span))
    ]
    shaken = [*witnesses.values(), *stated]
    frequency_hz = median(each.frequency_hz for each in witnesses.values() or stated) if shaken else None
    is_strong = any(each.is_clipped for each in (*heard.values(), *stated)) or any(
        (each.velocity_m_s(each.frequency_hz) or 0) >= _FELT_M_S for each in shaken
    )
    if sure_s < LEAST_SURE_S and (wave := plane_wave(origin.picks, file.site_of, frequency_hz)):
        return Judgement(plane_wave=wave, is_large=is_strong)
    if not frequency_hz or not witnesses or not (sources := _possible_sources(origin, witnesses, file)):
        return Judgement(is_large=is_strong)
    silence = _Silence(origin, picked | deaf, sources, hearing, frequency_hz)
    silent = min((silence.given(each, witnesses) for each in sources), key=len)
    velocities_m_s = {
        name: m_s
        for name, each in witnesses.items()
        if name in sources[0] and (m_s := each.velocity_m_s(each.frequency_hz))
    }
    sure = is_sure(origin, sure_s)
    return Judgement(
        silent=silent,
        is_sure=sure,
        is_outvoted=not sure and len(silent) >= max(_LEAST_SILENT, len(picked if origin.quality else witnesses) / 2),
        grows_with_distance=bool(origin.epicentre) and _grows_with_distance(velocities_m_s, sources[0]),
        is_large=is_strong or min(_rough_ml(velocities_m_s, each, frequency_hz) for each in sources) >= _LARGE_ML,
    )


def is_sure(origin: Origin, sure_s: int) -> bool:
    """Whether no silence can outweigh its picks."""
    return bool(origin.epicentre) and sure_s >= LEAST_STATIONS


def deaf_stations(judged: Mapping[Origin, Judgement | None]) -> set[str]:
    """The stations that have missed a sure earthquake, and have picked none since. A sensor may be unplugged."""
    deaf: set[str] = set()
    for origin in sorted(judged, key=lambda each: each.time_ns):
        if (judgement := judged[origin]) and judgement.is_sure:
            deaf = (deaf - {pick.station_id for pick in origin.fitting_picks}) | set(judgement.silent)
    return deaf


def _later(origin: Origin, others: Iterable[Origin]) -> list[Pick]:
    """The picks of the events that follow it closely."""
    return [pick for each in others if 0 < each.time_ns - origin.time_ns < 2 * _WITHOUT_S_NS for pick in each.picks]


def _shaking_ns(origin: Origin, station_id: str, later: Iterable[Pick]) -> tuple[int, int]:
    """The time from a station's first pick until its S has passed."""
    picks = sorted((pick for pick in origin.picks if pick.station_id == station_id), key=lambda pick: pick.time_ns)
    start_ns, travel_ns = picks[0].time_ns, abs(picks[-1].time_ns - origin.time_ns)
    if picks[-1].phase == "S":
        return start_ns, picks[-1].time_ns + travel_ns // 4
    if any(pick.phase == "S" for pick in origin.picks):
        return start_ns, start_ns + travel_ns
    # A level takes in what comes just after its time, so this stops well short of the next event.
    nexts_ns = (pick.time_ns for pick in later if pick.station_id == station_id and pick.time_ns > start_ns)
    return start_ns, min([start_ns + _WITHOUT_S_NS, *((start_ns + each) // 2 for each in nexts_ns)])


def _possible_sources(origin: Origin, witnesses: Mapping[str, Heard], file: NetworkFile) -> list[_Distances]:
    """The hypocentre; or else places all around and under the station that saw the event best."""
    sites = file.places(origin.time_ns).stations
    if origin.epicentre:
        plane, places_km = Plane(*origin.epicentre), [(0.0, 0.0, origin.depth_km or 0)]
    else:
        known_km = distances_km(origin.picks, Curves(file.model))
        with_s = {pick.station_id for pick in origin.picks if pick.phase == "S"}
        timed = {pick.station_id for pick in origin.picks if pick.good_clock}
        if not (usable := witnesses.keys() & sites.keys() & timed):
            return []
        best = max(sorted(usable), key=lambda name: (name in with_s, witnesses[name].over_noise))
        to_peak_s = (witnesses[best].time_ns - origin.time_ns) / SECOND_NS
        km = known_km.get(best) or max(_LEAST_KM, _KM_PER_S_TO_PEAK * to_peak_s)
        plane, home_km = Plane(sites[best].latitude, sites[best].longitude), -sites[best].elevation_m / 1000
        angles = (2 * math.pi * step / _DIRECTIONS for step in range(_DIRECTIONS))
        places_km = [(0, 0, home_km + km), *((km * math.sin(each), km * math.cos(each), home_km) for each in angles)]
    sensors_km = {name: plane.sensor_km(site) for name, site in sites.items()}
    return [{name: max(math.dist(at, each), 0.001) for name, at in sensors_km.items()} for each in places_km]


class _Silence:
    """What the stations nearest to an event have to say about it. Those that picked it are `exempt`."""

    def __init__(
        self, origin: Origin, exempt: Set[str], sources: list[_Distances], hearing: Hearing, frequency_hz: float
    ) -> None:
        self._origin_ns, self._frequency_hz = origin.time_ns, frequency_hz
        self._is_timed = bool(origin.epicentre) or any(pick.phase == "S" for pick in origin.picks)
        nearest = sorted(sources[0], key=sources[0].__getitem__)[:NEIGHBOURS]
        self._listeners: dict[str, Listener] = {}
        spans_ns = []
        for name in (each for each in nearest if each not in exempt and sources[0][each] <= NEIGHBOURHOOD_KM):
            reaches_km = [each[name] for each in sources]
            spans_ns.append((self._s_span_ns(min(reaches_km))[0], self._s_span_ns(max(reaches_km))[1]))
            self._listeners[name] = hearing.at(name, *spans_ns[-1])
        self._untriggered = hearing.without_trigger(origin.time_ns, max(end for _, end in spans_ns)) if spans_ns else {}

    def _s_span_ns(self, km: float) -> tuple[int, int]:
        """Without an S the event's time is its first P's, and its origin may be earlier by any of the way."""
        start_s = km / _FASTEST_S_KM_S if self._is_timed else 0
        return self._origin_ns + round(start_s * SECOND_NS), self._origin_ns + round(km / SLOWEST_S_KM_S * SECOND_NS)

    def given(self, source: _Distances, witnesses: Mapping[str, Heard]) -> tuple[str, ...]:
        """Returns the stations that moved far less than they would have, had this source shaken the witnesses."""
        return tuple(sorted(name for name in self._listeners if self._is_silent(name, source, witnesses)))

    def _is_silent(self, name: str, source: _Distances, witnesses: Mapping[str, Heard]) -> bool:
        listener, span_ns = self._listeners[name], self._s_span_ns(source[name])
        if not (most := listener.strongest(*span_ns) if listener.holds(*span_ns) else self._untriggered.get(name)):
            return False
        for has_gains, allowance in ((True, _SITES), (False, _SITES * _UNKNOWN_GAINS)):
            sizes = (self._size(each, source[one], has_gains) for one, each in witnesses.items() if one in source)
            if (ours := self._size(most, source[name], has_gains)) and (known := list(filter(None, sizes))):
                return allowance * ours < median(known)
        return False

    def _size(self, heard: Heard, km: float, has_gains: bool) -> float | None:
        """A level as it would be 1 km from the source, in ground velocity or else in units of the station's noise."""
        level = heard.velocity_m_s(self._frequency_hz) if has_gains else heard.over_noise
        return level and level * km * math.exp(
            min(math.pi * math.sqrt(self._frequency_hz) * km / _USUAL_S_KM_S / _QUALITY, 50)
        )


def _rough_ml(velocities_m_s: Mapping[str, float], source: _Distances, frequency_hz: float) -> float:
    """It need not be on the network's own scale."""
    nm_per_m_s = 1e9 * PEAK_OVER_RMS / (2 * math.pi * frequency_hz)
    magnitudes = [
        math.log10(nm_per_m_s * m_s) + formulas.attenuation(source[name], *_IASPEI)
        for name, m_s in velocities_m_s.items()
    ]
    return median(magnitudes) if magnitudes else -math.inf


def _grows_with_distance(velocities_m_s: Mapping[str, float], source: _Distances) -> bool:
    """Whether the farther station of most pairs shook far more. Many stations that agree on the times overrule that."""
    ordered = [velocities_m_s[name] for name in sorted(velocities_m_s, key=source.__getitem__)]
    is_wrong = [far > _WRONG_WAY * near for near, far in combinations(ordered, 2)]
    return 2 < len(ordered) <= _FEW_STATIONS and 2 * sum(is_wrong) > len(is_wrong)

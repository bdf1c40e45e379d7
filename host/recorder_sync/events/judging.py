"""Weighs the evidence that an event which we found is no local earthquake: a plane wave, silence, and its amplitudes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from statistics import median

from recorder_shared import formulas
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.hearing import Heard, Hearing
from recorder_sync.events.location.curves import Curves, distances_km
from recorder_sync.events.location.locator import USED_WEIGHT
from recorder_sync.events.location.plane import Plane, apart_km
from recorder_sync.events.location.plane_wave import plane_wave
from recorder_sync.events.wanted import FARTHEST_KM, NEIGHBOURS
from recorder_sync.network.file import NetworkFile
from recorder_sync.network.judgement import Judgement
from recorder_sync.network.origin import Origin

_SITES = 5.0  # by how much the ground under one station may amplify more than that under another
_UNKNOWN_GAINS = 10.0  # a further allowance where noise is the only measure, for want of a response
_QUALITY = 200  # a low Q, so that too much is not expected of a far station
_S_KM_S = 3.3
_SHOWS = 4.0  # times the noise
_LEAST_SILENT = 2  # one sensor may have come loose
_FELT_M_S, _LARGE_ML = 2e-4, 3.0  # an rms, so that the peak is about 0.5 mm/s
_IASPEI = -2.09, 1.11, 0.00189  # the terms of its standard ML, for nm
_FEW_STATIONS, _WRONG_WAY = 4, 10.0
_NO_DISTANCE_KM = 1.0  # without an S, the source is supposed to be as near as would excuse the others most


@dataclass(frozen=True)
class _Path:
    """How far the source may be from a station, and when its strongest waves would pass."""

    nearest_km: float
    farthest_km: float
    start_ns: int
    end_ns: int


def judge(origin: Origin, has_s: bool, hearing: Hearing, file: NetworkFile) -> Judgement:
    """`has_s` says that the event has a clear S at two stations, which that of a distant earthquake never has."""
    paths = _paths(origin, file)
    picked = {pick.station_id for pick in origin.picks if pick.weight >= USED_WEIGHT or not origin.quality}
    heard = {name: found for name, path in paths.items() if (found := hearing.at(name, path.start_ns, path.end_ns))}
    witnesses = {name: each for name, each in heard.items() if name in picked and each.over_noise >= _SHOWS}
    frequency_hz = median(each.frequency_hz for each in witnesses.values()) if witnesses else None
    own_m_s = {name: hearing.velocity_m_s(each, origin.time_ns, each.frequency_hz) for name, each in witnesses.items()}
    is_large = any(witnesses[name].is_clipped or (m_s or 0) >= _FELT_M_S for name, m_s in own_m_s.items())
    if not has_s and (wave := plane_wave(origin.picks, file.site_of, frequency_hz)):
        return Judgement(plane_wave=wave, is_large=is_large)
    if not frequency_hz:
        return Judgement()
    quiet = {
        name: each
        for name, each in heard.items()
        if name not in witnesses and hearing.holds(name, paths[name].start_ns, paths[name].end_ns)
    }
    span_ns = min(each.start_ns for each in paths.values()), max(each.end_ns for each in paths.values())
    quiet |= {name: each for name, each in hearing.without_trigger(*span_ns).items() if name in paths.keys() - picked}

    def size(name: str, each: Heard, in_ground: bool, km: float) -> float | None:
        level = hearing.velocity_m_s(each, origin.time_ns, frequency_hz) if in_ground else each.over_noise
        return level and level * km * math.exp(min(math.pi * frequency_hz * km / _S_KM_S / _QUALITY, 50))

    silent = []
    for name, each in quiet.items():
        for in_ground, allowance in ((True, _SITES), (False, _SITES * _UNKNOWN_GAINS)):
            sizes = [
                found for one, at in witnesses.items() if (found := size(one, at, in_ground, paths[one].nearest_km))
            ]
            if sizes and (most := size(name, each, in_ground, paths[name].farthest_km)):
                silent += [name] * (allowance * most < median(sizes))
                break
    known_m_s = {name: m_s for name, m_s in own_m_s.items() if m_s}
    return Judgement(
        silent=tuple(sorted(silent)),
        is_outvoted=len(silent) >= max(_LEAST_SILENT, len(witnesses) / 2),
        grows_with_distance=bool(origin.epicentre) and _grows_with_distance(known_m_s, paths),
        is_large=is_large or _rough_ml(known_m_s, paths, frequency_hz) >= _LARGE_ML,
    )


def _rough_ml(velocities_m_s: Mapping[str, float], paths: Mapping[str, _Path], frequency_hz: float) -> float:
    """It need not be on the network's own scale. A burst's peak is about three times its rms."""
    magnitudes = [
        math.log10(3e9 * m_s / (2 * math.pi * frequency_hz)) + formulas.attenuation(paths[name].nearest_km, *_IASPEI)
        for name, m_s in velocities_m_s.items()
    ]
    return median(magnitudes) if magnitudes else -math.inf


def _grows_with_distance(velocities_m_s: Mapping[str, float], paths: Mapping[str, _Path]) -> bool:
    """Whether the farther station of most pairs shook far more. Many stations that agree on the times overrule that."""
    ordered = sorted(velocities_m_s, key=lambda name: paths[name].nearest_km)
    pairs = [(velocities_m_s[near], velocities_m_s[far]) for near, far in combinations(ordered, 2)]
    wrong = sum(far > _WRONG_WAY * near for near, far in pairs)
    return 2 < len(ordered) <= _FEW_STATIONS and wrong > len(pairs) / 2


def _paths(origin: Origin, file: NetworkFile) -> dict[str, _Path]:
    """For the stations that picked the event, and the others nearest to it."""
    sites, reaches_km = file.places(origin.time_ns).stations, {}
    if origin.epicentre:
        for name, site in sites.items():
            km = math.dist(Plane(*origin.epicentre).sensor_km(site), (0, 0, origin.depth_km or 0))
            reaches_km[name] = km, km
    else:
        known_km = distances_km(origin.picks, Curves(file.model))
        known_km = {pick.station_id: known_km.get(pick.station_id, _NO_DISTANCE_KM) for pick in origin.picks}
        for name, site in sites.items():
            if others := [(km, apart_km(sites[one], site)) for one, km in known_km.items() if one in sites]:
                reaches_km[name] = max(abs(km - apart) for km, apart in others), min(km + apart for km, apart in others)
        reaches_km |= {name: (km, km) for name, km in known_km.items()}
    nearest = sorted(
        (name for name in reaches_km if reaches_km[name][1] <= FARTHEST_KM), key=lambda name: reaches_km[name][1]
    )
    paths = {}
    for name in {*nearest[:NEIGHBOURS], *(pick.station_id for pick in origin.picks if pick.station_id in reaches_km)}:
        near_km, far_km = (max(km, 0.01) for km in sorted(reaches_km[name]))
        start_ns, end_ns = (origin.time_ns + round(seconds * SECOND_NS) for seconds in (near_km / 7, far_km / 2.8))
        own = [(pick.time_ns, round(5 * pick.error_s * SECOND_NS)) for pick in origin.picks if pick.station_id == name]
        start_ns = min((time_ns for time_ns, _ in own), default=start_ns)
        paths[name] = _Path(
            near_km, far_km, start_ns, max([end_ns, *(time_ns + after_ns for time_ns, after_ns in own)])
        )
    return dict(sorted(paths.items()))

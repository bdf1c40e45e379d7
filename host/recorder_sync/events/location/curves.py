"""Distances and origin times from S-P, for events that too few stations saw for a hypocentre."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.likelihood import REACH_KM
from recorder_sync.network.picks import Pick
from recorder_sync.network.velocity_model import Model

_ASSUMED_DEPTH_KM = 5.0


class Curves:
    """Travel times against hypocentral distance, for a source of unknown depth."""

    def __init__(self, model: Model) -> None:
        depth_km = float(np.clip(_ASSUMED_DEPTH_KM, *model.depths_km))
        across_km = np.geomspace(0.1, REACH_KM, 100)
        sensor_km = min(0, depth_km)
        self._km = np.append(0, np.hypot(across_km, depth_km - sensor_km))
        self._p_s, self._s_s = (np.append(0, model.travel_s(phase, across_km, depth_km, sensor_km)) for phase in "PS")

    def from_s_minus_p_km(self, p: Pick, s: Pick) -> float:
        return float(np.interp((s.time_ns - p.time_ns) / SECOND_NS, self._s_s - self._p_s, self._km))

    def origin_ns(self, p: Pick, s: Pick) -> int:
        return p.time_ns - round(float(np.interp(self.from_s_minus_p_km(p, s), self._km, self._p_s)) * 1e4) * 10**5

    def from_travel_km(self, pick: Pick, origin_ns: int) -> float:
        times_s = self._p_s if pick.phase == "P" else self._s_s
        return float(np.interp((pick.time_ns - origin_ns) / SECOND_NS, times_s, self._km))


def _pairs(picks: Sequence[Pick]) -> list[tuple[Pick, Pick]]:
    found = {(pick.station_id, pick.phase): pick for pick in picks}
    return [(p, s) for p in picks if p.phase == "P" and (s := found.get((p.station_id, "S"))) and s.time_ns > p.time_ns]


def origin_time_ns(picks: Sequence[Pick], curves: Curves) -> int:
    """Estimates the origin time from S-P, preferring good clocks. Without an S it returns the first pick's time."""
    pairs = _pairs(picks)
    if timed := [pair for pair in pairs if pair[0].good_clock] or pairs:
        return round(median(curves.origin_ns(*pair) // 1000 for pair in timed)) * 1000
    return min(picks, key=lambda pick: (not pick.good_clock, pick.time_ns)).time_ns


def distances_km(picks: Sequence[Pick], curves: Curves) -> dict[str, float]:
    """Returns each station's hypocentral distance, where that can be estimated.

    A station without its own S-P time needs a good clock, and an origin time from another station's S-P.
    """
    pairs, found = _pairs(picks), {}
    if any(p.good_clock for p, _ in pairs):
        origin_ns = origin_time_ns(picks, curves)
        timed = [pick for pick in picks if pick.good_clock and pick.time_ns > origin_ns]
        found = {pick.station_id: curves.from_travel_km(pick, origin_ns) for pick in timed}
    return found | {p.station_id: curves.from_s_minus_p_km(p, s) for p, s in pairs}

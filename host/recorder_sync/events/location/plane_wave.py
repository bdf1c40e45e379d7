"""Tests whether P crossed the network as a plane wave, as that of a distant earthquake does."""

import math
from collections.abc import Sequence

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.locator import LEAST_STATIONS
from recorder_sync.events.location.plane import Plane, SiteOf, placed
from recorder_sync.network.judgement import PlaneWave
from recorder_sync.network.picks import USED_WEIGHT, Pick

HIGHEST_HZ = 4.0  # the mantle absorbs the rest
LEAST_SURE_S = 2  # stations; a distant earthquake never has a clear S at so many

_SLOWEST_KM_S = 7.0  # along the ground; a wave that has come through the mantle is faster
_WIDE_KM = 30.0  # under a narrower network, a local source can give a flat front too
_PATH_ERROR_S_KM = 0.004  # of the network's width


def plane_wave(picks: Sequence[Pick], site_of: SiteOf, frequency_hz: float | None) -> PlaneWave | None:
    """Returns the wave that fits the P picks, if a source in the crust nearby would not have given the same.

    `frequency_hz` is that of the shaking, where it is known.
    """
    firsts = [pick for pick in picks if pick.phase == "P" and pick.good_clock and site_of(pick)]
    if len(firsts) < LEAST_STATIONS:
        return None
    home = placed(site_of, firsts[0])
    places_km = np.array([Plane(home.latitude, home.longitude).sensor_km(placed(site_of, pick))[:2] for pick in firsts])
    places_km -= places_km.mean(0)
    widths_km = 2 * np.linalg.svd(places_km, compute_uv=False) * math.sqrt(2 / len(firsts))
    is_slow_shaking = frequency_hz is not None and frequency_hz <= HIGHEST_HZ
    if not is_slow_shaking and (len(firsts) < LEAST_STATIONS + 2 or widths_km.min() < _WIDE_KM):
        return None
    times_s = np.array([(pick.time_ns - firsts[0].time_ns) / SECOND_NS for pick in firsts])
    onset_s = 0.2 / frequency_hz if frequency_hz else 0  # a slow wave's beginning is vague
    sd_s = np.hypot([pick.error_s for pick in firsts], math.hypot(onset_s, _PATH_ERROR_S_KM * widths_km.max()))
    columns, weights = np.column_stack((places_km, np.ones(len(firsts)))), 1 / sd_s
    for _ in range(4):  # so that one late pick does not tilt it
        terms = np.linalg.lstsq(columns * weights[:, None], times_s * weights, rcond=1e-3)[0]
        misses_sd = (times_s - columns @ terms) / sd_s
        weights = 1 / sd_s / np.sqrt(1 + misses_sd**2 / 4)
    slowness_s_km = math.hypot(*terms[:2])
    if np.mean(np.abs(misses_sd) <= 2) < 0.75 or slowness_s_km > 1 / _SLOWEST_KM_S:
        return None
    # A source under the network reaches its nearest station early. A stray pick in a slow wave fits no such source.
    early = [pick for pick, miss_sd in zip(firsts, misses_sd, strict=True) if miss_sd < -3]
    if any(pick.weight >= USED_WEIGHT or not is_slow_shaking for pick in early):
        return None
    return PlaneWave(round(math.degrees(math.atan2(-terms[0], -terms[1]))) % 360, round(slowness_s_km, 4))

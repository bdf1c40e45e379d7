"""A crust of flat layers, and the time that the first P or S takes through it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from recorder_sync.files.fields import Fields

Floats = NDArray[np.float64]

FARTHEST_KM = 2000.0
DEEPEST_KM = 300.0  # a flat earth serves this far, and anything deeper arrives as a plane wave
_VP_OVER_VS = 1.73
_KNEE_KM = 0.5  # the table's distances are even up to about here, and geometric beyond
_DEPTH_KNEE_KM = 10.0  # the same for its depths
_COLUMNS, _ROWS = 128, 128


@dataclass(frozen=True)
class Model:
    """A velocity model of flat layers, which is iasp91's crust by default.

    Depths are below sea level, and the first layer reaches up to any station.
    """

    tops_km: tuple[float, ...] = (0, 20, 35)
    vp_km_s: tuple[float, ...] = (5.8, 6.5, 8.04)
    vs_km_s: tuple[float, ...] = (3.36, 3.75, 4.47)
    depths_km: tuple[float, float] = (0, 40)  # between which earthquakes are looked for
    velocity_error: float = 0.06  # the sd of all its velocities together, as a fraction
    may_be_deeper: bool = False  # nobody chose `depths_km`, so picks that call for it may put a source below them

    @property
    def searched_km(self) -> tuple[float, float]:
        """The least and the greatest depth that a source can be given."""
        return self.depths_km[0], DEEPEST_KM if self.may_be_deeper else self.depths_km[1]

    def speeds_km_s(self, phase: str) -> tuple[float, ...]:
        return self.vp_km_s if phase == "P" else self.vs_km_s

    def travel_s(self, phase: str, epicentral_km: ArrayLike, depth_km: ArrayLike, sensor_km: float = 0) -> Floats:
        """Returns the travel time of the first arrival, which is either the direct ray or a head wave."""
        distance, depth = np.broadcast_arrays(np.asarray(epicentral_km, float), np.asarray(depth_km, float))
        speeds = np.array(self.speeds_km_s(phase))
        upper, lower = np.minimum(depth, sensor_km), np.maximum(depth, sensor_km)
        times = _direct_s(distance, self._thickness_km(upper, lower + 1e-6), speeds)
        for top_km, speed in zip(self.tops_km[1:], speeds[1:], strict=True):
            crossed = self._thickness_km(upper, top_km) + self._thickness_km(lower, top_km)
            sines = np.minimum(speeds / speed, 1 - 1e-12)
            cosines = np.sqrt(1 - sines**2)
            exists = (lower <= top_km) & (distance >= (crossed * sines / cosines).sum(-1))
            times = np.where(exists, np.minimum(times, distance / speed + (crossed * cosines / speeds).sum(-1)), times)
        return times

    def _thickness_km(self, upper_km: ArrayLike, lower_km: ArrayLike) -> Floats:
        """Of each layer between two depths, along a new last axis."""
        tops, bottoms = np.array([-np.inf, *self.tops_km[1:]]), np.array([*self.tops_km[1:], np.inf])
        upper, lower = np.asarray(upper_km)[..., None], np.asarray(lower_km)[..., None]
        return np.asarray(np.maximum(np.minimum(lower, bottoms) - np.maximum(upper, tops), 0), float)


def _direct_s(distance_km: Floats, thickness_km: Floats, speeds: Floats) -> Floats:
    """Newton's method on the tangent of the ray in the fastest layer, in which its reach is concave."""
    fastest = np.where(thickness_km > 0, speeds, 0).max(-1, keepdims=True)
    ratios = np.minimum(speeds / fastest, 1)
    tangent = np.zeros_like(fastest)
    for _ in range(12):
        root = np.sqrt(1 + (1 - ratios**2) * tangent**2)
        short_km = distance_km[..., None] - (thickness_km * ratios * tangent / root).sum(-1, keepdims=True)
        tangent += short_km / (thickness_km * ratios / root**3).sum(-1, keepdims=True)
    slowness = tangent / np.hypot(1, tangent) / fastest
    vertical = np.sqrt(np.maximum(1 / speeds**2 - slowness**2, 0))
    return np.asarray(slowness[..., 0] * distance_km + (thickness_km * vertical).sum(-1), float)


class Paths:
    """Gives travel times from very many trial sources to a few sensors, by interpolating in tables."""

    def __init__(self, model: Model, phases: list[str], sensors_km: Floats) -> None:
        """A row of `sensors_km` is east, north and depth."""
        self._model, self._sensors_km = model, sensors_km
        step_km = (model.depths_km[1] - model.depths_km[0]) / 400
        keys = [(phase, round(km / step_km) * step_km) for phase, km in zip(phases, sensors_km[:, 2], strict=True)]
        kinds = list(dict.fromkeys(keys))
        self._tables = np.concatenate([_slowness_table(model, *kind) for kind in kinds], axis=None)
        self._first = np.array([kinds.index(key) for key in keys]) * _ROWS * _COLUMNS

    def times_s(self, places_km: Floats) -> Floats:
        """Returns the travel times, with a row for each place and a column for each sensor."""
        east, north, down = (places_km[:, None, axis] - self._sensors_km[:, axis] for axis in range(3))
        squared = east * east + north * north
        top_km, bottom_km = self._model.searched_km
        row = np.log1p(np.maximum(places_km[:, 2:] - top_km, 0) / _DEPTH_KNEE_KM)
        row = np.minimum(row * ((_ROWS - 1) / math.log1p((bottom_km - top_km) / _DEPTH_KNEE_KM)), _ROWS - 1.001)
        column = np.log1p(np.sqrt(squared) / _KNEE_KM) * ((_COLUMNS - 1) / math.log1p(FARTHEST_KM / _KNEE_KM))
        column = np.minimum(column, _COLUMNS - 1.001)
        whole_row, whole_column = row.astype(np.intp), column.astype(np.intp)
        at = self._first + whole_row * _COLUMNS + whole_column
        column -= whole_column
        above, below = (
            (left := self._tables[start]) + column * (self._tables[start + 1] - left) for start in (at, at + _COLUMNS)
        )
        return np.asarray((above + (row - whole_row) * (below - above)) * np.sqrt(squared + down * down), float)


@lru_cache(maxsize=256)
def _slowness_table(model: Model, phase: str, sensor_km: float) -> Floats:
    """Time over straight-line distance, which unlike time is smooth near the sensor."""
    distance_km = _KNEE_KM * np.expm1(np.linspace(0, math.log1p(FARTHEST_KM / _KNEE_KM), _COLUMNS)) + 1e-3
    top_km, bottom_km = model.searched_km
    steps = np.linspace(0, math.log1p((bottom_km - top_km) / _DEPTH_KNEE_KM), _ROWS)[:, None]
    depth_km = top_km + _DEPTH_KNEE_KM * np.expm1(steps)
    straight_km = np.hypot(distance_km, depth_km - sensor_km)
    return np.asarray(model.travel_s(phase, distance_km, depth_km, sensor_km) / straight_km, float)


def read_model(fields: Fields, highest_m: float) -> Model:
    """Reads the network file's [model] table. By default, earthquakes may lie as high as the highest station."""
    fields.allow("tops_km", "vp_km_s", "vs_km_s", "vp_over_vs", "depths_km", "velocity_error")
    default = Model()
    tops, vp, vs = default.tops_km, default.vp_km_s, default.vs_km_s
    if "vs_km_s" in fields and "vp_over_vs" in fields:
        raise fields.error("give vs_km_s or vp_over_vs, not both")
    if "vp_km_s" in fields or "tops_km" in fields:
        vp = tuple(fields.numbers("vp_km_s"))
        tops = (0,) if len(vp) == 1 and "tops_km" not in fields else tuple(fields.numbers("tops_km"))
    if "vs_km_s" in fields:
        vs = tuple(fields.numbers("vs_km_s"))
    elif "vp_km_s" in fields or "vp_over_vs" in fields:
        vs = tuple(speed / fields.number("vp_over_vs", 1.2, 5, _VP_OVER_VS) for speed in vp)
    if not 1 <= len(tops) == len(vp) == len(vs) <= 50:
        raise fields.error(
            f"has {len(tops)} tops_km, {len(vp)} vp_km_s and {len(vs)} vs_km_s; give one of each a layer"
        )
    if any(upper >= lower for upper, lower in pairwise(tops)) or not -10 <= tops[0] <= tops[-1] <= 800:
        raise fields.error(f"'tops_km' is {list(tops)}, but must be depths in km that increase")
    if not all(0.2 <= p <= 14 and 0.05 <= s < p / 1.15 for p, s in zip(vp, vs, strict=True)):
        raise fields.error("each layer's velocities must be in km/s, with S well below P")
    depths = fields.interval("depths_km") if "depths_km" in fields else (-max(highest_m, 0) / 1000, 40.0)
    if not -10 <= depths[0] <= depths[1] - 0.01 <= 800:
        raise fields.error(f"'depths_km' is {list(depths)}, but must span at least 0.01 km within -10 to 800")
    velocity_error = fields.number("velocity_error", 0.001, 0.3, default.velocity_error)
    return Model(tops, vp, vs, depths, velocity_error, may_be_deeper="depths_km" not in fields)

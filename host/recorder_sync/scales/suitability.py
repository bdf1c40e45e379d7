"""Finds out whether a regional scale is being used far from its region, and which scale would suit better."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from recorder_sync.scales.file import regional_scales
from recorder_sync.scales.scale import DurationScale, Scale

FAR_KM = 200
_ML_ELSEWHERE = "iaspei-ml"
_MD_ELSEWHERE = "lee"  # there is no standard for durations


@dataclass(frozen=True)
class Misplaced:
    """A scale that is far from its region. `nearby` names the nearest built-in one of its kind, if that is not."""

    scale: Scale
    nearby: str | None

    def warning(self, places: str, remedy: str) -> str:
        """`places` says what is far away, and `remedy` how the user chooses a scale here."""
        assert self.scale.region
        elsewhere = _MD_ELSEWHERE if isinstance(self.scale, DurationScale) else _ML_ELSEWHERE
        return (
            f"{self.scale.name}, the default scale for {self.scale.label}, was made for {self.scale.region.name}, and"
            f" {places} are over {FAR_KM} km from there; consider {self.nearby or elsewhere}, or fit your"
            f" own. {remedy}"
        )


def misplaced(scale: Scale, latitudes: ArrayLike, longitudes: ArrayLike) -> Misplaced | None:
    """Returns None unless most of the places are far from the scale's region. A place with a NaN does not count."""
    places = np.array([latitudes, longitudes], np.float64)
    places = places[:, np.isfinite(places).all(axis=0)]

    def distance_km(each: Scale) -> float:
        return float(np.median(each.region.distance_km(*places))) if each.region and places.size else 0.0

    if distance_km(scale) <= FAR_KM:
        return None
    distances_km = {each.name: distance_km(each) for each in regional_scales() if each.formula == scale.formula}
    nearest = min(distances_km, key=distances_km.__getitem__, default=None)
    return Misplaced(scale, nearest if nearest and distances_km[nearest] <= FAR_KM else None)

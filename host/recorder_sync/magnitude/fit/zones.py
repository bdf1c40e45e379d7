"""Named areas, from GeoJSON polygons."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Flags, Floats
from recorder_sync.files.text import read_text

Polygon = list[Floats]  # the outer ring and then its holes, each as rows of longitude and latitude


@dataclass(frozen=True)
class Zone:
    """A named area, of one or more polygons."""

    name: str
    polygons: list[Polygon]

    def holds(self, latitude: Floats, longitude: Floats) -> Flags:
        """Flags the points that lie in the zone."""
        from matplotlib.path import Path as Outline  # slow to load

        inside = np.zeros(len(latitude), np.bool_)
        for outer, *holes in self.polygons:
            west = outer[:, 0].min()  # a ring may be drawn on past 180 degrees
            points = np.column_stack([(longitude - west) % 360 + west, latitude])
            within = Outline(outer).contains_points(points)
            for hole in holes:
                within &= ~Outline(hole).contains_points(points)
            inside |= within
        return inside & ~np.isnan(latitude + longitude)


def midpoint(
    latitude: Floats, longitude: Floats, other_latitude: Floats, other_longitude: Floats
) -> tuple[Floats, Floats]:
    """Returns the latitude and longitude halfway along the great circle between each pair of points."""
    north, east = np.radians([latitude, other_latitude]), np.radians([longitude, other_longitude])
    x, y, z = (each.sum(axis=0) for each in (np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)))
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def read_zones(path: Path) -> list[Zone]:
    """Reads the zones of a GeoJSON file. Features of one name make one zone."""
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise RecorderSyncError(f"{path}: is not GeoJSON: {error}") from None
    features = content.get("features", [content]) if isinstance(content, dict) else None
    if not isinstance(features, list) or not features or not all(isinstance(each, dict) for each in features):
        raise RecorderSyncError(f"{path}: is not GeoJSON, or holds no feature")
    zones: dict[str, list[Polygon]] = {}
    for number, feature in enumerate(features, 1):
        properties = feature.get("properties")
        words = {key.lower(): value for key, value in properties.items()} if isinstance(properties, dict) else {}
        names = (*map(words.get, ("name", "zone", "title", "id")), feature.get("id"), f"zone {number}")
        name = next(str(each) for each in names if each not in (None, ""))
        zones.setdefault(name, []).extend(_polygons(feature.get("geometry", feature), f"{path}: '{name}'"))
    return [Zone(name, polygons) for name, polygons in zones.items()]


def _polygons(geometry: Any, place: str) -> list[Polygon]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind not in ("Polygon", "MultiPolygon"):
        raise RecorderSyncError(f"{place} must be a Polygon or a MultiPolygon" + (f", not a {kind}" if kind else ""))
    try:
        parts = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
        polygons = [[np.array([point[:2] for point in ring], np.float64) for ring in part] for part in parts]
    except (KeyError, TypeError, ValueError, OverflowError):
        polygons = []
    rings = [ring for polygon in polygons for ring in polygon]
    if not rings or not all(polygons) or any(ring.shape[1:] != (2,) or len(ring) < 3 for ring in rings):
        raise RecorderSyncError(f"{place} must have rings of at least three points, each [longitude, latitude]")
    if not all((np.abs(ring) <= (360, 90)).all() for ring in rings):
        raise RecorderSyncError(f"{place} is not in degrees of WGS 84, with the longitude first")
    if any((np.abs(np.diff(ring[:, 0])) > 180).any() and np.ptp(ring[:, 0]) < 360 for ring in rings):
        raise RecorderSyncError(f"{place} has a side of over 180 degrees; across the date line, count on past 180")
    return polygons

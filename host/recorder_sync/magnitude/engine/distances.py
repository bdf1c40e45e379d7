"""Each reading's distance: as given, or from the other kind and the depth, or from coordinates."""

import numpy as np

from recorder_shared import formulas
from recorder_shared.formulas import geometry
from recorder_sync.files.tables.labels import Flags, Floats
from recorder_sync.magnitude.engine.work import Work, first_known
from recorder_sync.magnitude.reasons import Why

_COORDINATES = ("latitude", "longitude", "station_latitude", "station_longitude")


def distance_km(work: Work, kind: str) -> Floats:
    """The "epicentral" or "hypocentral" distance. Readings that do not give it are left out."""
    if not all(map(work.has, _COORDINATES)):
        advice = ". Distances can also come from coordinates: see --stations and --origins"
        work.require(f"{kind}_km", "hypocentral_km" if kind == "epicentral" else "epicentral_km", advice=advice)
    known_km = hypocentral_km(work) if kind == "hypocentral" else epicentral_km(work)
    return work.need(known_km, Why.NO_DISTANCE())


def any_distance_km(work: Work) -> Floats:
    """The epicentral distance if that is known, and else the hypocentral. A reading with neither is not left out."""
    return first_known(_along_surface_km(work, True), work.given("hypocentral_km"))


def hypocentral_km(work: Work) -> Floats:
    given_km = work.given("hypocentral_km")
    if not (rows := np.isnan(given_km)).any():
        return given_km
    along_km = _along_surface_km(work, rows)
    below_km = _below_station_km(work, ~np.isnan(along_km), "hypocentral")
    return first_known(
        given_km, work.show("hypocentral distance", formulas.hypocentral_km(along_km, below_km, np), "km")
    )


def epicentral_km(work: Work) -> Floats:
    along_km = _along_surface_km(work, True)
    if not (rows := np.isnan(along_km)).any():
        return along_km
    slant_km = work.given("hypocentral_km", rows)
    below_km = _below_station_km(work, ~np.isnan(slant_km), "epicentral")
    work.leave_out(slant_km < np.abs(below_km), Why.NEARER_THAN_DEPTH())
    return first_known(along_km, work.show("epicentral distance", geometry.epicentral_km(slant_km, below_km, np), "km"))


def _along_surface_km(work: Work, rows: Flags | bool) -> Floats:
    given_km = work.given("epicentral_km", rows)
    if not work.has("station_latitude") or not (rows := rows & np.isnan(given_km)).any():
        return given_km
    ends = [work.given(name, rows) for name in _COORDINATES]
    between_km = geometry.geodesic_km(ends[0], ends[1], ends[2], ends[3], np)
    return first_known(given_km, work.show("epicentral distance on WGS 84", between_km, "km"))


def _below_station_km(work: Work, rows: Flags, kind: str) -> Floats:
    depth_km = work.given("depth_km", rows)
    work.leave_out(rows & np.isnan(depth_km), Why.DISTANCE_NEEDS_DEPTH(kind))
    return depth_km + first_known(work.given("elevation_m", rows), 0) / 1000

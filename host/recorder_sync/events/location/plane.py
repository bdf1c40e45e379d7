"""A flat map on which distance and azimuth from its centre are true."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from obspy.geodetics import gps2dist_azimuth

from recorder_shared.formulas.geometry import KM_PER_DEGREE
from recorder_sync.instrument.setup import Site
from recorder_sync.network.picks import Pick

SiteOf = Callable[[Pick], Site | None]  # says where the sensor that gave a pick was, if that is known


@dataclass(frozen=True)
class Plane:
    """An azimuthal equidistant map, centred on this latitude and longitude."""

    latitude: float
    longitude: float

    def to_km(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Returns how far a place is east and north of the centre."""
        metres, azimuth, _ = gps2dist_azimuth(self.latitude, self.longitude, latitude, longitude)
        return metres / 1000 * math.sin(math.radians(azimuth)), metres / 1000 * math.cos(math.radians(azimuth))

    def sensor_km(self, site: Site) -> tuple[float, float, float]:
        """Returns how far a sensor is east and north of the centre, and below sea level."""
        return *self.to_km(site.latitude, site.longitude), -site.elevation_m / 1000

    def to_degrees(self, east_km: float, north_km: float) -> tuple[float, float]:
        """The inverse of `to_km`. It starts from the answer on a sphere, and corrects that for the ellipsoid."""
        east, north = east_km, north_km
        for _ in range(3):
            reached = self.to_km(*self._on_sphere(east, north))
            east, north = east + east_km - reached[0], north + north_km - reached[1]
        return self._on_sphere(east, north)

    def _on_sphere(self, east_km: float, north_km: float) -> tuple[float, float]:
        arc, azimuth = math.radians(math.hypot(east_km, north_km) / KM_PER_DEGREE), math.atan2(east_km, north_km)
        sine, cosine = math.sin(math.radians(self.latitude)), math.cos(math.radians(self.latitude))
        up = sine * math.cos(arc) + cosine * math.sin(arc) * math.cos(azimuth)
        turn = math.atan2(
            math.sin(azimuth) * math.sin(arc), cosine * math.cos(arc) - sine * math.sin(arc) * math.cos(azimuth)
        )
        return math.degrees(math.asin(max(-1, min(up, 1)))), (self.longitude + math.degrees(turn) + 180) % 360 - 180


def apart_km(first: Site, second: Site) -> float:
    return math.dist(Plane(first.latitude, first.longitude).sensor_km(second), (0, 0, -first.elevation_m / 1000))


def placed(site_of: SiteOf, pick: Pick) -> Site:
    """Returns the site of a pick that is known to have one."""
    site = site_of(pick)
    assert site
    return site

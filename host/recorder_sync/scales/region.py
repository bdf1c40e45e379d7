"""The part of the world for which a scale was made."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from recorder_shared.formulas.geometry import geodesic_km
from recorder_sync.files.fields import Fields
from recorder_sync.files.tables.labels import Floats


@dataclass(frozen=True)
class Region:
    """A box of latitude and longitude, in degrees. One that crosses the 180th meridian ends beyond 180."""

    name: str
    latitude: tuple[float, float]
    longitude: tuple[float, float]

    @classmethod
    def from_table(cls, fields: Fields) -> Self:
        fields.allow("name", "latitude", "longitude")
        for key, least, most in ("latitude", -90, 90), ("longitude", -180, 360):
            if not least <= fields.interval(key)[0] < fields.interval(key)[1] <= most:
                raise fields.error(f"'{key}' must be [least, most], from {least} to {most} degrees")
        return cls(fields.text("name"), fields.interval("latitude"), fields.interval("longitude"))

    def distance_km(self, latitude: Floats, longitude: Floats) -> Floats:
        """Returns about how far each place lies outside the box, which is 0 for one inside it."""
        middle, half = sum(self.longitude) / 2, (self.longitude[1] - self.longitude[0]) / 2
        east = (longitude - middle + 180) % 360 - 180
        return np.asarray(
            geodesic_km(latitude, east, np.clip(latitude, *self.latitude), np.clip(east, -half, half), np)
        )

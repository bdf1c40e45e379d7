"""Where and when an earthquake was, and how that is known."""

from dataclasses import dataclass
from typing import Any

from recorder_sync.network.picks import Pick, Quality

IMPORTED, SET, LOCATED, UNLOCATED = "imported", "set", "located", "unlocated"


@dataclass(frozen=True)
class Origin:
    event: str
    time_ns: int
    latitude: float | None
    longitude: float | None
    depth_km: float | None  # below sea level
    source: str = IMPORTED
    picks: tuple[Pick, ...] = ()
    quality: Quality | None = None

    @property
    def epicentre(self) -> tuple[float, float] | None:
        return None if self.latitude is None or self.longitude is None else (self.latitude, self.longitude)


def origin_from_json(event: str, values: Any) -> Origin:
    quality = values["quality"] and Quality(**values["quality"] | {"depths_km": tuple(values["quality"]["depths_km"])})
    return Origin(
        **values | {"event": event, "picks": tuple(Pick(**each) for each in values["picks"]), "quality": quality}
    )

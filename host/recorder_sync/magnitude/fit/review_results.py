"""What the review of a scale reports. Each field is a key of the command's JSON.

A residual is a station's magnitude less its event's.
"""

from dataclasses import dataclass
from pathlib import Path

from recorder_sync.magnitude.fit.results import CatalogueChange, Method, Recurrence, Unsettled, Used

PERCENTILES = (10, 20, 50, 80, 90)


@dataclass(frozen=True, kw_only=True)
class ResidualBin:
    """The percentiles of the residuals in one bin of distance. They are None if it has too few readings."""

    from_km: float
    to_km: float
    readings: int
    p10: float | None
    p20: float | None
    p50: float | None
    p80: float | None
    p90: float | None

    @property
    def percentiles(self) -> tuple[float | None, ...]:
        """The five percentiles, from the lowest to the highest."""
        return self.p10, self.p20, self.p50, self.p80, self.p90


@dataclass(frozen=True, kw_only=True)
class ZoneResiduals:
    """The residuals of the readings that belong to one zone."""

    zone: str
    readings: int
    by_distance: tuple[ResidualBin, ...]


@dataclass(frozen=True, kw_only=True)
class StationResiduals:
    """One station's residuals. `histogram` counts them from -1 to 1 in steps of 0.05; its ends hold all beyond."""

    station: str
    readings: int
    median: float
    sd: float | None
    probation: bool
    histogram: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class LeftOut:
    """How many readings each rule of selection left out. A thin event has too few stations, or too short a span."""

    too_near: int
    off_band: int
    thin_events: int


@dataclass(frozen=True, kw_only=True)
class ScaleFormula:
    """A scale's name, and its formula in words."""

    name: str
    text: str


@dataclass(frozen=True, kw_only=True)
class ScaleResiduals:
    """The review of one scale.

    `extrapolated` counts the readings used that are outside its range. `scatter` is the standard deviation of the
    residuals, and `per_100_km` their trend with distance within events.
    """

    scale: ScaleFormula
    used: Used
    left_out: LeftOut
    extrapolated: int
    scatter: float | None
    per_100_km: float | None
    per_100_km_ci95: float | None
    by_distance: tuple[ResidualBin, ...]
    epicentre_zones: tuple[ZoneResiduals, ...]
    ray_zones: tuple[ZoneResiduals, ...]
    stations: tuple[StationResiduals, ...]
    recurrence: Recurrence


@dataclass(frozen=True, kw_only=True)
class ScaleReview:
    """What `review_scale` returns: one of `reviews` for each scale, and with two the change in the `catalogue`.

    `distance` is the kind of distance that the bins go by. `report` is the file that was written, if any.
    """

    method: Method = Method.REVIEW
    distance: str
    reviews: tuple[ScaleResiduals, ...]
    catalogue: CatalogueChange | None
    unsettled: tuple[Unsettled, ...]
    report: Path | None = None

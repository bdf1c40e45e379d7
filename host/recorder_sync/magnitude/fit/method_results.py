"""What each method of fitting reports of its own. Each field is a key of the command's JSON.

A method works out its `...Part`. Its `...Fit`, which the user gets, has those fields and the fields of every fit.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from recorder_sync.base.serialising import inline
from recorder_sync.magnitude.fit.results import FitResult


@dataclass(frozen=True, kw_only=True)
class Coefficient:
    """A coefficient of the new scale. `value` is None if it could not be settled, and `ci95` also if it was fixed."""

    value: float | None
    ci95: float | None


Coefficients = Mapping[str, Coefficient]  # by their keys in a scale file


# The joint fit


@dataclass(frozen=True, kw_only=True)
class DistanceTerm:
    """The term of one bin of distance, which is subtracted."""

    from_km: float
    to_km: float
    term: float | None
    ci95: float | None
    readings: int


@dataclass(frozen=True, kw_only=True)
class FTest:
    """The test of the distance terms against one term for all distances. `f` is None if the fit is exact."""

    f: float | None
    freedom: tuple[int, int]
    p: float


@dataclass(frozen=True, kw_only=True)
class Gamma:
    """The change in the coefficient of absorption that would take the slope out of the distance terms."""

    old_per_km: float | None
    new_per_km: float | None
    change_per_km: float
    ci95: float | None


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """The fitted -log A0 at one distance."""

    distance_km: float
    minus_log_a0: float
    ci95: float | None


@dataclass(frozen=True, kw_only=True)
class AnchorPoint:
    """The value of -log A0 that sets a curve's level."""

    distance_km: float
    minus_log_a0: float | None


@dataclass(frozen=True, kw_only=True)
class BinnedAttenuation:
    """What follows from a term for each bin of distance. Both are None if all readings are in one bin."""

    f_test: FTest | None
    gamma: Gamma | None


@dataclass(frozen=True, kw_only=True)
class NodeAttenuation:
    """A curve that is straight between its nodes. `anchor` is None if events of known size set its level."""

    curve: tuple[CurvePoint, ...]
    anchor: AnchorPoint | None
    smoothing: float


@dataclass(frozen=True, kw_only=True)
class ParametricAttenuation:
    """The curve constant + spreading log(R / reference_km) + absorption_per_km (R - reference_km).

    `curve` samples it. `anchor` is None if events of known size set its level.
    """

    coefficients: Coefficients
    reference_km: float
    curve: tuple[CurvePoint, ...]
    anchor: AnchorPoint | None


Attenuation = BinnedAttenuation | NodeAttenuation | ParametricAttenuation


@dataclass(frozen=True, kw_only=True)
class DownWeighted:
    """A reading that a robust fit left with under half its weight."""

    event: str
    station: str
    residual: float
    weight: float


@dataclass(frozen=True, kw_only=True)
class JointPart:
    events: Mapping[str, float | None]
    stations: Mapping[str, float | None]
    distance: tuple[DistanceTerm, ...]
    attenuation: Attenuation | None = inline()
    event_ci95: Mapping[str, float | None]
    residual_sd: float | None
    down_weighted: tuple[DownWeighted, ...] | None


@dataclass(frozen=True, kw_only=True)
class JointFit(FitResult, JointPart):
    """What `fit_joint` returns.

    `events` and `stations` hold their terms by name, and `distance` those of the bins. `attenuation` has what belongs
    to the model of distance, and is None without one; in the JSON its keys stand among the others. `down_weighted`
    lists the worst reading first, and is None unless the fit is robust.
    """


# Wilkie's fit


class StationProblem(StrEnum):
    """Why a station's readings alone do not settle its p1, p2 and p3."""

    TOO_FEW = "there are fewer than 8 readings"
    NEGATIVE_P3 = "p3 comes out negative: the readings do not reach far enough to show the curve bend"
    NEGATIVE_P2 = "p2 comes out negative: there is no absorption whose decay p3 could be"
    LOOSE_P3 = "p3 has no clear best value: the readings are too few, or do not reach far enough"
    LOOSE_P2 = "p2 has no clear best value: the readings are too few, or all about as far"


@dataclass(frozen=True, kw_only=True)
class StationCurve:
    """Step 1: the curve of one station alone, or the `reason` why it has none. `most_km` is its farthest reading."""

    station: str
    p1: float | None = None
    p2: float | None = None
    p3: float | None = None
    p1_error: float | None = None
    p2_error: float | None = None
    p3_error: float | None = None
    sd: float | None = None
    readings: int
    most_km: float
    reason: StationProblem | None = None


@dataclass(frozen=True, kw_only=True)
class RegionCurve:
    """Step 2: the p2 and p3 of all stations together, and the p1 of a station whose site term is zero."""

    p2: float
    p2_error: float | None
    bedrock_p1: float
    p3: float | None
    p3_error: float | None


@dataclass(frozen=True, kw_only=True)
class StationP1:
    """Step 3: a station's p1 on the region's curve. Its error includes those of p2 and p3."""

    station: str
    p1: float
    error: float | None
    sd: float | None
    readings: int


@dataclass(frozen=True, kw_only=True)
class WilkiePart:
    station_fits: tuple[StationCurve, ...]
    region: RegionCurve
    station_p1: tuple[StationP1, ...]


@dataclass(frozen=True, kw_only=True)
class WilkieFit(FitResult, WilkiePart):
    """What `fit_wilkie` returns: the paper's three steps. As there, an error is twice the standard error."""


# Mean site corrections


class Covariate(StrEnum):
    """What a station's correction may vary with."""

    MAGNITUDE = "magnitude"
    DISTANCE = "distance"


@dataclass(frozen=True, kw_only=True)
class SiteCorrection:
    """The mean of event less station magnitude, over one period's events of at least `min_stations` stations."""

    station: str
    min_stations: int
    start: datetime | None
    end: datetime | None
    correction: float
    ci95: float | None
    sd: float | None
    readings: int


@dataclass(frozen=True, kw_only=True)
class SiteTrend:
    """The slopes of a station's correction. `varies_with` has those that are both sure and large enough to matter."""

    station: str
    varies_with: tuple[Covariate, ...]
    per_magnitude: float | None
    per_magnitude_ci95: float | None
    per_100_km: float | None
    per_100_km_ci95: float | None


@dataclass(frozen=True, kw_only=True)
class SitesPart:
    corrections: tuple[SiteCorrection, ...]
    trends: tuple[SiteTrend, ...]
    min_stations: int


@dataclass(frozen=True, kw_only=True)
class SitesFit(FitResult, SitesPart):
    """What `fit_sites` returns. The scale takes each station's latest correction for `min_stations`."""


# Duration and felt scales


@dataclass(frozen=True, kw_only=True)
class StationDuration:
    """A station's own duration coefficients, if it has any, and the least and greatest magnitude that it read."""

    station: str
    readings: int
    magnitudes: tuple[float, float]
    coefficients: Coefficients | None
    sd: float | None


class BoardCoefficients(NamedTuple):
    """Gibson's A0, A1 and A2, as a board takes them. The constant includes the station's correction."""

    constant: float
    log_duration: float
    exponent: float


@dataclass(frozen=True, kw_only=True)
class DurationPart:
    coefficients: Coefficients
    residual_sd: float | None
    station_fits: tuple[StationDuration, ...]


@dataclass(frozen=True, kw_only=True)
class DurationFit(FitResult, DurationPart):
    """What `fit_duration` returns. `coefficients` are the common ones, and `boards` is by station."""

    boards: Mapping[str, BoardCoefficients]


@dataclass(frozen=True, kw_only=True)
class FeltPart:
    coefficients: Coefficients
    residual_sd: float | None


@dataclass(frozen=True, kw_only=True)
class FeltFit(FitResult, FeltPart):
    """What `fit_felt` returns. Gibson's B1 is the coefficient `ln_radius`, and his B2 is `constant`."""

"""What the user asks of each kind of fit, and of a review. Making a set of options checks it.

Each field is named after the command's option, and the record of a fit lists the fields under those names.
api/fitting.py says what they mean.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.magnitude.fit import limits
from recorder_sync.scales import Scale


def is_given(value: object) -> bool:
    """Whether an option has a value. Zero is one; None, False and an empty collection are not."""
    return bool(value) if isinstance(value, bool | tuple | Mapping) else value is not None


def refuse_unless(is_allowed: bool, option: str, value: object, needed: str) -> None:
    """Raises an error if the option was given where it would have no effect. `needed` is what it goes with."""
    if is_given(value) and not is_allowed:
        raise RecorderSyncError(f"{option} goes with {needed}")


def _at_most_one(**options: object) -> None:
    given = [name for name, value in options.items() if is_given(value)]
    if len(given) > 1:
        first, second = (f"--{name.replace('_', '-')}" for name in given[:2])
        raise RecorderSyncError(f"{second} cannot go with {first}")


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """What every fit takes. A fit that has no use for a field leaves it at its default."""

    scale: str | None = None
    assigned: str | Scale | None = None
    reliable_within: float | None = None
    no_probation: bool = False

    def __post_init__(self) -> None:
        limits.RELIABLE_WITHIN.check("--reliable-within", self.reliable_within)

    @property
    def widest_reliable_ci95(self) -> float:
        """The widest interval of a site term that goes into the scale."""
        return limits.DEFAULT_RELIABLE_WITHIN if self.reliable_within is None else self.reliable_within


@dataclass(frozen=True, kw_only=True)
class JointOptions(FitOptions):
    """The options of `fit joint`. Those that depend on the model are checked once the readings have settled that."""

    edges: tuple[float, ...] | None = None
    nodes: tuple[float, ...] | None = None
    parametric: bool = False
    no_distance_terms: bool = False
    distance: str | None = None
    smoothing: float | None = None
    spreading: float | None = None
    gamma: float | None = None
    anchor: tuple[float, ...] | None = None  # a distance in km, and perhaps -log A0 there
    known: tuple[str, ...] = ()  # each is EVENT=MAGNITUDE or a file
    no_station_terms: bool = False
    reference_station: str | None = None
    equal_stations: bool = False
    robust: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.DISTANCE_KM.check_rising("--edges", self.edges, 2, limits.MOST_DISTANCES)
        limits.DISTANCE_KM.check_rising("--nodes", self.nodes, 2, limits.MOST_DISTANCES)
        limits.SMOOTHING.check("--smoothing", self.smoothing)
        limits.SPREADING.check("--spreading", self.spreading)
        limits.GAMMA_PER_KM.check("--gamma", self.gamma)
        if self.distance is not None:
            limits.check_choice("--distance", self.distance, limits.DISTANCE_KINDS)
        if self.anchor is not None:
            if len(self.anchor) not in (1, 2):
                raise RecorderSyncError("--anchor: must be a distance, or a distance and the value of -log A0 there")
            for allowed, value in zip((limits.ANCHOR_KM, limits.ANCHOR_VALUE), self.anchor, strict=False):
                allowed.check("--anchor", value)
        _at_most_one(
            edges=self.edges, nodes=self.nodes, parametric=self.parametric, no_distance_terms=self.no_distance_terms
        )
        _at_most_one(anchor=self.anchor, known=self.known)
        _at_most_one(
            no_station_terms=self.no_station_terms,
            reference_station=self.reference_station,
            equal_stations=self.equal_stations,
        )


@dataclass(frozen=True, kw_only=True)
class WilkieOptions(FitOptions):
    """The options of `fit wilkie`."""

    p2: float | None = None
    p3: float | None = None
    bedrock: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.P2.check("--p2", self.p2)
        limits.P3.check("--p3", self.p3)
        refuse_unless(self.p3 is not None, "--p2", self.p2, "--p3")


@dataclass(frozen=True, kw_only=True)
class SitesOptions(FitOptions):
    """The options of `fit sites`."""

    min_stations: tuple[int, ...]
    periods: str | None = None  # dates with commas between
    new_only: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.SITE_STATIONS.check_rising("--min-stations", self.min_stations, 1, limits.MOST_STATION_COUNTS)


@dataclass(frozen=True, kw_only=True)
class DurationOptions(FitOptions):
    """The options of `fit duration`."""

    form: str
    per_station: bool = False
    no_station_terms: bool = False
    no_distance_terms: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.check_choice("--form", self.form, limits.DURATION_FORMS)
        _at_most_one(per_station=self.per_station, no_station_terms=self.no_station_terms)


@dataclass(frozen=True, kw_only=True)
class ReviewOptions:
    """The options of `fit review`."""

    scale: tuple[str | Scale, ...]  # a text may name two, with a comma between
    min_distance_km: float
    band_hz: tuple[float, ...]
    min_stations: int
    min_span_km: float
    edges: tuple[float, ...] | None = None
    bin_km: float | None = None
    zones: Path | None = None
    ray_zones: Path | None = None
    completeness: float | None = None

    def __post_init__(self) -> None:
        limits.DISTANCE_KM.check("--min-distance-km", self.min_distance_km)
        limits.BAND_HZ.check_rising("--band-hz", self.band_hz, 2, 2)
        limits.REVIEW_STATIONS.check("--min-stations", self.min_stations)
        limits.DISTANCE_KM.check("--min-span-km", self.min_span_km)
        limits.DISTANCE_KM.check_rising("--edges", self.edges, 2, limits.MOST_DISTANCES)
        limits.BIN_KM.check("--bin-km", self.bin_km)
        limits.COMPLETENESS.check("--completeness", self.completeness)
        _at_most_one(edges=self.edges, bin_km=self.bin_km)

"""The tables of a fit or a review, which the terminal and the report both show."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from recorder_sync.base import times
from recorder_sync.magnitude.fit.method_results import (
    Coefficients,
    DurationFit,
    FeltFit,
    JointFit,
    NodeAttenuation,
    ParametricAttenuation,
    SiteCorrection,
    SitesFit,
    WilkieFit,
)
from recorder_sync.magnitude.fit.results import CatalogueChange, FitResult
from recorder_sync.magnitude.fit.review_results import PERCENTILES, ResidualBin, ScaleReview, ZoneResiduals
from recorder_sync.output.text.fit_numbers import fitted, with_interval
from recorder_sync.output.text.table import Column, left, right

# The papers' symbols for the keys of a scale file.
_CURVE_SYMBOLS = {"constant": "c", "spreading": "n", "absorption_per_km": "K"}
_DURATION_SYMBOLS = {"constant": "A0", "log_duration": "A1", "exponent": "A2", "per_km": "A3"}
_FELT_SYMBOLS = {"ln_radius": "B1", "constant": "B2"}
_MOST_OUTLIERS = 30


@dataclass(frozen=True)
class Table:
    """Columns under a title. The terminal leaves out a table that is `report_only`."""

    title: str
    columns: Sequence[Column]
    report_only: bool = False

    @property
    def marked_headings(self) -> list[str]:
        """The headings as a page's table takes them, with ">" before those of numbers."""
        return [column.heading if column.is_left else f">{column.heading}" for column in self.columns]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The cells, row by row."""
        return list(zip(*(column.cells for column in self.columns), strict=True))


def tables(result: FitResult | ScaleReview) -> list[Table]:
    """Returns the tables that have any rows, in the order in which they are shown."""
    found: list[Table] = []
    match result:
        case JointFit():
            found = [*_joint(result), _site_terms(result)]
        case WilkieFit():
            found = [*_wilkie(result), _site_terms(result)]
        case SitesFit():
            found = [*_sites(result), _site_terms(result)]
        case DurationFit():
            found = [*_duration(result)]
        case FeltFit():
            found = [_coefficients(result.coefficients, _FELT_SYMBOLS)]
        case ScaleReview():
            found = [*_review(result)]
    if result.catalogue:
        found.append(_largest_changes(result.catalogue))
    return [each for each in found if each.rows]


def _coefficient(coefficients: Coefficients | None, name: str) -> str:
    if coefficients is None:
        return "-"
    layout = ".5f" if name.endswith("per_km") else ".3f"
    return with_interval(coefficients[name].value, coefficients[name].ci95, layout)


def _coefficients(coefficients: Coefficients, symbols: Mapping[str, str]) -> Table:
    values = (_coefficient(coefficients, name) for name in symbols)
    columns = left("symbol", symbols.values()), left("key", symbols), right("value", values)
    return Table("Coefficients, with 95% intervals", columns)


def _span(from_km: float, to_km: float) -> str:
    return f"{from_km:g} to {to_km:g}"


def _site_terms(result: FitResult) -> Table:
    columns = (
        left("station", (each.station for each in result.sites)),
        right("readings", (str(each.readings) for each in result.sites)),
        right("log S", (with_interval(each.log_s, each.ci95, "+.3f") for each in result.sites)),
        left("status", (each.status for each in result.sites)),
    )
    return Table("Site terms, which are subtracted", columns)


def _largest_changes(catalogue: CatalogueChange) -> Table:
    columns = (
        left("event", (each.event for each in catalogue.largest)),
        right("before", (fitted(each.before, ".2f") for each in catalogue.largest)),
        right("after", (fitted(each.after, ".2f") for each in catalogue.largest)),
        right("change", (fitted(each.after - each.before, "+.2f") for each in catalogue.largest)),
    )
    return Table("The events that would change most", columns, report_only=True)


def _joint(result: JointFit) -> Iterator[Table]:
    attenuation = result.attenuation
    if isinstance(attenuation, ParametricAttenuation):
        yield _coefficients(attenuation.coefficients, _CURVE_SYMBOLS)
    columns = [
        left("km", (_span(each.from_km, each.to_km) for each in result.distance)),
        right("readings", (str(each.readings) for each in result.distance)),
        right("D", (with_interval(each.term, each.ci95, "+.3f") for each in result.distance)),
    ]
    yield Table("Distance terms, which are subtracted", columns)
    if isinstance(attenuation, NodeAttenuation | ParametricAttenuation):
        columns = [
            right("km", (f"{each.distance_km:.4g}" for each in attenuation.curve)),
            right("-log A0", (with_interval(each.minus_log_a0, each.ci95) for each in attenuation.curve)),
        ]
        yield Table("The curve", columns, report_only=isinstance(attenuation, ParametricAttenuation))
    worst = (result.down_weighted or ())[:_MOST_OUTLIERS]
    columns = [
        left("event", (each.event for each in worst)),
        left("station", (each.station for each in worst)),
        right("residual", (fitted(each.residual, "+.2f") for each in worst)),
        right("weight", (fitted(each.weight, ".2f") for each in worst)),
    ]
    yield Table("The readings that lost most weight", columns)


def _wilkie(result: WilkieFit) -> Iterator[Table]:
    alone, region = result.station_fits, result.region
    columns = [
        left("station", (each.station for each in alone)),
        right("readings", (str(each.readings) for each in alone)),
        right("p1", (with_interval(each.p1, each.p1_error) for each in alone)),
        right("p2", (with_interval(each.p2, each.p2_error, ".5f") for each in alone)),
        right("p3", (with_interval(each.p3, each.p3_error, ".5f") for each in alone)),
        right("sd", (fitted(each.sd, ".2f") for each in alone)),
        left("remark", (each.reason or "" for each in alone)),
    ]
    yield Table("Step 1: each station alone, with twice the standard errors", columns)
    columns = [
        right("p2", [with_interval(region.p2, region.p2_error, ".5f")]),
        right("p3", [with_interval(region.p3, region.p3_error, ".5f")]),
        right("p1 of bedrock", [fitted(region.bedrock_p1)]),
    ]
    yield Table("Step 2: the region", columns)
    columns = [
        left("station", (each.station for each in result.station_p1)),
        right("p1", (with_interval(each.p1, each.error) for each in result.station_p1)),
        right("sd", (fitted(each.sd, ".2f") for each in result.station_p1)),
    ]
    yield Table("Step 3: p1 again, on the region's curve", columns)


def _period(correction: SiteCorrection) -> str:
    def written(time: datetime) -> str:
        return times.iso(times.from_date(time)).removesuffix("T00:00:00.000000Z")

    ends = (("from", correction.start), ("before", correction.end))
    return ", ".join(f"{word} {written(time)}" for word, time in ends if time) or "all"


def _sites(result: SitesFit) -> Iterator[Table]:
    corrections, trends = result.corrections, result.trends
    columns = [
        left("station", (each.station for each in corrections)),
        left("period", map(_period, corrections)),
        right("least stations", (str(each.min_stations) for each in corrections)),
        right("readings", (str(each.readings) for each in corrections)),
        right("correction", (with_interval(each.correction, each.ci95, "+.3f") for each in corrections)),
        right("sd", (fitted(each.sd, ".2f") for each in corrections)),
    ]
    title = f"Mean corrections, which are added; the scale takes those of {result.min_stations} or more stations"
    yield Table(title, columns)
    columns = [
        left("station", (each.station for each in trends)),
        right("per magnitude", (with_interval(each.per_magnitude, each.per_magnitude_ci95, "+.3f") for each in trends)),
        right("per 100 km", (with_interval(each.per_100_km, each.per_100_km_ci95, "+.3f") for each in trends)),
        left("varies with", (" and ".join(each.varies_with) for each in trends)),
    ]
    yield Table("Trends of the corrections", columns)


def _duration(result: DurationFit) -> Iterator[Table]:
    yield _coefficients(result.coefficients, _DURATION_SYMBOLS)
    own, status = result.station_fits, {each.station: each.status for each in result.sites}
    columns = [
        left("station", (each.station for each in own)),
        right("readings", (str(each.readings) for each in own)),
        left("magnitudes", ("{:.1f} to {:.1f}".format(*each.magnitudes) for each in own)),
        *(
            right(symbol, [_coefficient(each.coefficients, name) for each in own])
            for name, symbol in _DURATION_SYMBOLS.items()
        ),
        right("sd", (fitted(each.sd, ".2f") for each in own)),
        left("status", (status[each.station] for each in own)),
    ]
    yield Table("Each station's own coefficients", columns)
    columns = [
        left("station", result.boards),
        right("A0", (fitted(each.constant) for each in result.boards.values())),
        right("A1", (fitted(each.log_duration) for each in result.boards.values())),
        right("A2", (fitted(each.exponent) for each in result.boards.values())),
    ]
    yield Table("For the boards, which know no distance", columns, report_only=True)
    if not own:
        yield _site_terms(result)


def _review(review: ScaleReview) -> Iterator[Table]:
    for each in review.reviews:
        columns = [_bins(each.by_distance), right("readings", (str(row.readings) for row in each.by_distance))]
        for place, percent in enumerate(PERCENTILES):
            columns.append(right(f"{percent}%", [fitted(row.percentiles[place], "+.2f") for row in each.by_distance]))
        yield Table(f"{each.scale.name}: station less event magnitude", columns)
    for each in review.reviews:
        yield _zones(each.scale.name, "epicentre", each.epicentre_zones)
    for each in review.reviews:
        yield _zones(each.scale.name, "middle of the ray", each.ray_zones)


def _bins(bins: Sequence[ResidualBin]) -> Column:
    return left("km", (_span(each.from_km, each.to_km) for each in bins))


def _zones(scale: str, point: str, zones: Sequence[ZoneResiduals]) -> Table:
    medians = (
        right(zone.zone, (f"{fitted(each.p50, '+.2f')} ({each.readings})" for each in zone.by_distance))
        for zone in zones
    )
    columns = [_bins(zones[0].by_distance), *medians] if zones else []
    return Table(f"{scale}: medians (and readings) by the zone of the {point}", columns)

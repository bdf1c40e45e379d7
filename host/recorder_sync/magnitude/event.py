"""An earthquake's magnitudes: every station's, their averages, and the one that is preferred."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev

from recorder_shared.formulas.averages import rank_weight
from recorder_sync.base.times import SECOND_NS
from recorder_sync.calibration.status import GainStatus
from recorder_sync.events.arrivals import arrivals_at
from recorder_sync.events.review import NOISE, Review, review_of
from recorder_sync.magnitude.duration import DurationResult
from recorder_sync.magnitude.local import LocalResult
from recorder_sync.magnitude.method import Method
from recorder_sync.magnitude.station import StationResult, station_result
from recorder_sync.network.folder import Network
from recorder_sync.network.origin import Origin
from recorder_sync.network.store import Record

TRAVEL_NS = 900 * SECOND_NS  # covers the waves of every local scale
VALID, EXTRAPOLATED, LOWER_BOUND = "valid", "extrapolated", "lower_bound"
_FAR_KM = 2000
_SCATTER = 0.3  # of one station's ML
_FAR_TOO_LOW = 0.7
_MINOR = 0.6  # a quarter of the amplitude


@dataclass(frozen=True)
class Average:
    count: int = 0
    mean: float | None = None  # by the scale's rule, which may make it a median
    sd: float | None = None  # with n - 1, so one station has none

    @classmethod
    def of(cls, magnitudes: Iterable[float | None], rule: str) -> "Average":
        values = sorted(value for value in magnitudes if value is not None)
        weights = [rank_weight(rank, len(values), rule) for rank in range(len(values))]
        return cls(len(values), fmean(values, weights) if values else None, stdev(values) if len(values) > 1 else None)


@dataclass(frozen=True)
class Preferred:
    type: str
    value: float
    status: str


@dataclass(frozen=True)
class EventResult:
    origin: Origin
    review: Review
    stations: Sequence[StationResult]
    ml: Average
    md: Average
    ml_at_least: float | None
    md_extrapolated: float | None
    reason: str | None
    warnings: Sequence[str] = ()

    @property
    def preferred(self) -> Preferred | None:
        kind, valid = ("ML", self.ml.mean) if self.ml.mean is not None else ("MD", self.md.mean)
        if valid is not None:
            # One half-dead sensor, or a coda cut short, must not speak for an earthquake that clipped the rest.
            outvoted = sum(each.clipped for each in self.stations) > sum(each.local.used for each in self.stations)
            if outvoted and self.ml_at_least is not None and self.ml_at_least > valid + _FAR_TOO_LOW:
                return Preferred("ML", self.ml_at_least, LOWER_BOUND)
            return Preferred(kind, valid, VALID)
        rough = (("ML", self.ml_at_least, LOWER_BOUND), ("MD", self.md_extrapolated, EXTRAPOLATED))
        found = [Preferred(kind, value, status) for kind, value, status in rough if value is not None]
        return max(found, key=lambda each: each.value, default=None)


def evaluate(network: Network, method: Method, origin: Origin) -> EventResult:
    review = review_of(network.store.catalogue.edits(origin.event))
    stations = _stations(network, method, origin, review)
    if minor := _minor_rivals(network, method, stations):
        stations = _stations(network, method, origin, review, minor)
    # Timing alone may give an overlapping earthquake's peak to the wrong one, so such readings are a last resort.
    if any(each.local.used and not each.local.shared for each in stations):
        stations = [
            replace(each, local=LocalResult(each.local.shared)) if each.local.used and each.local.shared else each
            for each in stations
        ]

    used = [station for station in stations if station.local.used]
    if method.scale.components == "each":
        ml = Average.of((reading.magnitude for each in used for reading in each.local.readings), method.scale.average)
    else:
        ml = Average.of((each.local.magnitude for each in used), method.scale.average)
    md_rule = method.duration_scale.average
    md = Average.of((each.duration.magnitude for each in stations if each.duration.used), md_rule)
    # The stations that are still within the scale's range would be those that read lowest.
    if too_large := sum(each.duration.too_large for each in stations) > md.count:
        md = Average()
    md_extrapolated = None
    if md.mean is None and (too_large or ml.mean is None):
        md_extrapolated = Average.of((each.md_extrapolated for each in stations), md_rule).mean
    bounding = [each for each in stations if each.clipped] or ([] if used else stations)
    ml_at_least = Average.of((each.ml_at_least for each in bounding), method.scale.average).mean
    reason = None
    if not used:
        recorded = any(station.claims for station in stations)
        reason = "no station has a usable reading" if recorded else "no station with a known place recorded it"
    result = EventResult(origin, review, stations, ml, md, ml_at_least, md_extrapolated, reason)
    return replace(result, warnings=list(_warnings(result, method)))


def _minor_rivals(network: Network, method: Method, stations: Sequence[StationResult]) -> set[str]:
    """Overlapping earthquakes that are much smaller, as the stations that saw the two apart show."""

    def apart(results: Sequence[StationResult]) -> float | None:
        return Average.of(
            (each.local.magnitude for each in results if each.local.used and not each.rivals), "mean"
        ).mean

    if (ours := apart(stations)) is None:
        return set()
    minor = set()
    for rival in {rival for each in stations if each.claims for rival in each.rivals}:
        theirs = apart(_stations(network, method, rival, review_of(network.store.catalogue.edits(rival.event))))
        if theirs is not None and theirs < ours - _MINOR:
            minor.add(rival.event)
    return minor


def _stations(
    network: Network, method: Method, origin: Origin, review: Review, minor: Collection[str] = ()
) -> list[StationResult]:
    """Nearest first."""
    catalogue, end_ns = network.store.catalogue, origin.time_ns + TRAVEL_NS
    ours = arrivals_at(origin, network.file)
    records: dict[str, list[Record]] = {station_id: [] for station_id in ours}
    for record in network.store.recordings_around(origin.time_ns, end_ns):
        if record.end_ns > origin.time_ns and (origin.epicentre or record.setup.description.station_id in ours):
            records.setdefault(record.setup.description.station_id, []).append(record)
    last_ns = max((at.end_ns for at in ours.values()), default=origin.time_ns)
    last_ns = max([last_ns, *(each.end_ns for found in records.values() for each in found if each.time_ns < last_ns)])
    neighbours = [
        arrivals_at(entry.origin, network.file)
        for entry in catalogue.entries(origin.time_ns - TRAVEL_NS, min(last_ns, end_ns))
        if entry.event != origin.event and not entry.superseded_by
        if review_of(catalogue.edits(entry.event)).tag != NOISE
    ]
    stations = []
    for station_id, found in records.items():
        if not (at := ours.get(station_id)):
            reason = "no coordinates in the network file"
            stations.append(StationResult(station_id, LocalResult(reason), DurationResult(reason)))
        elif found or (at.epicentral_km or 0) <= _FAR_KM:  # beyond every scale's reach, silence is not worth a line
            others = [other for each in neighbours if (other := each.get(station_id)) and other.distance_km("")]
            stations.append(station_result(network, method, station_id, found, at, others, review, minor))

    def nearness(each: StationResult) -> tuple[float, str]:
        distance_km = each.arrivals.distance_km("epicentral") if each.arrivals else None
        return 1e9 if distance_km is None else distance_km, each.station_id

    return sorted(stations, key=nearness)


def _warnings(event: EventResult, method: Method) -> Iterator[str]:
    used = [station for station in event.stations if station.local.used]
    if event.ml.mean is not None and (problem := method.scale.magnitude_problem(event.ml.mean)):
        yield problem
    kind, valid = ("ML", event.ml.mean) if event.ml.mean is not None else ("MD", event.md.mean)
    if valid is not None and (event.ml_at_least or -9) > valid + _SCATTER:
        yield f"readings that were left out give at least ML {event.ml_at_least:.1f}, so this {kind} is low"
    uncorrected = [station.station_id for station in used if station.log_s is None]
    if 0 < len(uncorrected) < len(used):
        yield "stations with a site term are averaged with some that have none: " + ", ".join(uncorrected)
    doubled = [each.station_id for each in event.stations if any(claim.double for claim in each.claims)]
    if used and doubled:
        yield f"other shaking at {', '.join(doubled)}: check that no peak is another earthquake's"
    if not doubled and 2 * sum(_peaks_late(station, event.origin) for station in used) > len(used):
        yield "most peaks come well after S: check that they are not a second earthquake's"
    if flagged := [station.station_id for station in used if station.local.calibration == GainStatus.FLAGGED]:
        yield f"the pulses at {', '.join(flagged)} do not fit the epoch used; see `calibration history`"


def _peaks_late(station: StationResult, origin: Origin) -> bool:
    peak_ns = max(station.local.readings, key=lambda reading: reading.wa_nm).amplitude.peak_ns
    picks = (pick for pick in origin.picks if (pick.station_id, pick.phase) == (station.station_id, "S"))
    return any(peak_ns > pick.time_ns + 3 * SECOND_NS // 2 + (pick.time_ns - origin.time_ns) // 4 for pick in picks)

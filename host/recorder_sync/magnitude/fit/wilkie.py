"""Wilkie, Gibson & Wesson (1994): ML = log A + p1 + log R + p2 R exp(-p3 R), fitted to assigned magnitudes."""

from dataclasses import replace

import numpy as np

from recorder_shared import formulas
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.fit.estimate import Description, Estimate, Site, for_file, named
from recorder_sync.magnitude.fit.links import find_station
from recorder_sync.magnitude.fit.method_results import RegionCurve, StationCurve, StationP1, StationProblem, WilkiePart
from recorder_sync.magnitude.fit.options import WilkieOptions
from recorder_sync.magnitude.fit.regression import Regression, is_at_an_end, linear, mean_intervals, separable
from recorder_sync.magnitude.fit.results import Unsettled, if_settled, reported
from recorder_sync.magnitude.fit.sample import Sample

BEDROCK_P1 = 0.7
_FEWEST_READINGS = 8  # for three coefficients; StationProblem.TOO_FEW says so
# p3 times the greatest distance. Near 1 the best fit lies in a narrow valley, beside a wide one that is worse.
_DECAYS = np.array([-6, -4, -3, -2, *np.arange(-1, 3, 0.2), 3, 4, 5, 6, 8, 10, 12])
_LOOSEST_P2, _LOOSEST_P3 = 0.005, 0.003  # twice the standard error; the paper's p2 is 0.0056 and its p3 0.0013


def _absorption(distance_km: Floats, p3: float) -> Floats:
    return formulas.attenuation(distance_km, 0, 0, 1, p3, xp=np)


def _p3_problem(found: Regression, most_km: float) -> StationProblem | None:
    """Returns why a regression whose last two coefficients are p2 and p3 does not settle p3, if it does not."""
    p2, p3 = found.values[-2:]
    if p3 < -1e-9:
        return StationProblem.NEGATIVE_P3
    if p2 < 0:
        return StationProblem.NEGATIVE_P2
    if is_at_an_end(p3, _DECAYS / most_km) or not 2 * found.errors[-1] <= max(_LOOSEST_P3, p3):
        return StationProblem.LOOSE_P3
    return None


def estimate_wilkie(sample: Sample, assigned: Floats, options: WilkieOptions) -> Estimate[WilkiePart]:
    """Fits the region's curve and each station's p1 to the events' assigned magnitudes.

    The paper's first step, a curve for each station alone, is only reported, so it is left to `describe`.
    """
    sample = sample.take(~np.isnan(assigned[sample.event]))
    if not len(sample):
        raise RecorderSyncError("no event has both an amplitude that can be used and an assigned magnitude")
    distance_km, code = sample.distance_km, sample.station.codes
    rest = assigned[sample.event] - sample.value - np.log10(distance_km)
    counts = sample.per_station()

    def station_means(values: Floats) -> Floats:
        return sample.per_station(values) / np.maximum(counts, 1)

    def centred(values: Floats) -> Floats:
        return values - station_means(values)[code]

    # Step 2. The paper averages its stations' p2 and p3; one fit to all, each with its own p1, also gives their errors.
    p2, p3, unsettled = options.p2, options.p3, []
    covariance, stations = np.zeros((2, 2)), int(np.sum(counts > 0))
    if p3 is None:
        most_km = float(distance_km.max())
        found = separable(
            lambda p3: centred(_absorption(distance_km, p3))[:, None], centred(rest), _DECAYS / most_km, 0, stations
        )
        if problem := _p3_problem(found, most_km):
            why = f"{problem} ({most_km:.0f} km); the scale holds it at 0"
            unsettled.append(Unsettled(what="the region's p3", why=why))
            p3 = 0.0
        else:
            p2, p3, covariance = found.values[0], max(found.values[1], 0), found.covariance
    if p2 is None:
        found = linear(centred(_absorption(distance_km, p3))[:, None], centred(rest), stations)
        p2, covariance[0, 0] = found.values[0], found.covariance[0, 0]
        if not 2 * found.errors[0] <= max(_LOOSEST_P2, p2 / 2):
            raise RecorderSyncError(
                "the readings cannot settle p2: they are too few, or each station's range of distance is too short;"
                " give --p2 and --p3, as in 0.0056 and 0.0013 for Victoria"
            )

    # Step 3. Each p1 is a mean, and inherits the errors of p2 and p3.
    shape = _absorption(distance_km, p3)
    p1 = station_means(rest - p2 * shape)
    with np.errstate(all="ignore"):
        sd = np.sqrt(sample.per_station(centred(rest - p2 * shape) ** 2) / (counts - 1))
        slopes = np.column_stack([station_means(shape), station_means(-p2 * distance_km * shape)])
        error = np.sqrt(4 * sd**2 / counts + 4 * (slopes @ covariance * slopes).sum(axis=1))
        interval = mean_intervals(sd, counts)
    constant = float(np.mean([p1[find_station(sample, name)] for name in options.bedrock] or BEDROCK_P1))
    rows = sample.by_station()
    codes = {name: code[each[0]] for name, each in rows.items()}
    # What p2 and p3 add to a station's error they take from the curve's, so its own scatter decides on probation.
    sites = [Site(name, constant - p1[n], interval[n], len(rows[name])) for name, n in codes.items()]
    has_terms = any(site.is_reliable(options.widest_reliable_ci95) for site in sites)
    written = constant if has_terms else np.average(p1, weights=counts)  # without terms, the mean site is the datum
    coefficients = {"constant": written, "spreading": 1, "absorption_per_km": p2, "absorption_decay_per_km": p3}
    keys = {
        "coefficients": {name: for_file(value) for name, value in coefficients.items()},
        "tables": {"attenuation": None},
        "valid": {"distance_km": sample.range_km()},
    }
    p2_error, p3_error = (2 * variance**0.5 if variance else None for variance in np.diag(covariance))
    region = RegionCurve(
        p2=reported(p2),
        p2_error=if_settled(p2_error),
        bedrock_p1=reported(constant),
        p3=None if options.p3 is None and p3_error is None else reported(p3),
        p3_error=if_settled(p3_error),
    )
    warnings = []
    if p2 < 0:
        warnings.append("p2 is negative, which absorption cannot be: waves fall off more slowly than 1/R here")

    def describe() -> Description[WilkiePart]:
        alone = tuple(_alone(name, distance_km[each], rest[each]) for name, each in rows.items())
        station_p1 = tuple(
            StationP1(
                station=name,
                p1=reported(p1[n]),
                error=if_settled(error[n]),
                sd=if_settled(sd[n]),
                readings=len(rows[name]),
            )
            for name, n in codes.items()
        )
        part = WilkiePart(station_fits=alone, region=region, station_p1=station_p1)
        return Description(part, [*unsettled, *_without_curves(alone)], warnings)

    return Estimate(sample, keys, sites, describe)


def _alone(station: str, distance_km: Floats, rest: Floats) -> StationCurve:
    """Step 1: fits p1, p2 and p3 to one station. `rest` is the assigned magnitude less log A and log R."""
    most_km = float(distance_km.max())
    entry = StationCurve(station=station, readings=len(rest), most_km=reported(most_km))
    if len(rest) < _FEWEST_READINGS:
        return replace(entry, reason=StationProblem.TOO_FEW)
    found = separable(
        lambda p3: np.column_stack([np.ones(len(rest)), _absorption(distance_km, p3)]), rest, _DECAYS / most_km, 1
    )
    if problem := _p3_problem(found, most_km):
        return replace(entry, reason=problem)
    (p1, p2, p3), (p1_error, p2_error, p3_error) = found.values, 2 * found.errors
    if not p2_error <= max(_LOOSEST_P2, abs(p2)):
        return replace(entry, reason=StationProblem.LOOSE_P2)
    return replace(
        entry,
        p1=reported(p1),
        p2=reported(p2),
        p3=reported(p3),
        p1_error=if_settled(p1_error),
        p2_error=if_settled(p2_error),
        p3_error=if_settled(p3_error),
        sd=if_settled(found.sd),
    )


def _without_curves(alone: tuple[StationCurve, ...]) -> list[Unsettled]:
    stations: dict[StationProblem, list[str]] = {}
    for each in alone:
        if each.reason:
            stations.setdefault(each.reason, []).append(each.station)
    return [
        Unsettled(what=f"the own p1, p2 and p3 of {named(names)}", why=problem.value)
        for problem, names in stations.items()
    ]

"""Wilkie, Gibson & Wesson (1994): ML = log A + p1 + log R + p2 R exp(-p3 R), fitted to assigned magnitudes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from recorder_shared import formulas
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.fit.links import find_station
from recorder_sync.magnitude.fit.outcome import Fit, Json, Site, Unsettled, named, significant
from recorder_sync.magnitude.fit.regression import Regression, is_at_an_end, linear, mean_intervals, separable
from recorder_sync.magnitude.fit.sample import Sample

BEDROCK_P1 = 0.7
_FEWEST_READINGS = 8  # for three coefficients
# p3 times the greatest distance. Near 1 the best fit lies in a narrow valley, beside a wide one that is worse.
_DECAYS = np.array([-6, -4, -3, -2, *np.arange(-1, 3, 0.2), 3, 4, 5, 6, 8, 10, 12])
_LOOSEST_P2, _LOOSEST_P3 = 0.005, 0.003  # twice the standard error; the paper's p2 is 0.0056 and its p3 0.0013


@dataclass(frozen=True)
class WilkieOptions:
    assigned: Floats  # by event
    reliable_within: float
    p2: float | None = None
    p3: float | None = None
    bedrock: Sequence[str] = ()


def _absorption(distance_km: Floats, p3: float) -> Floats:
    return formulas.attenuation(distance_km, 0, 0, 1, p3, xp=np)


def _p3_problem(found: Regression, most_km: float) -> str | None:
    p3 = found.values[-1]
    if p3 < -1e-9:
        return "p3 comes out negative: the readings do not reach far enough to show the curve bend"
    if found.values[-2] < 0:
        return "p2 comes out negative: there is no absorption whose decay p3 could be"
    if is_at_an_end(p3, _DECAYS / most_km) or not 2 * found.errors[-1] <= max(_LOOSEST_P3, p3):
        return "p3 has no clear best value: the readings are too few, or do not reach far enough"
    return None


def fit_wilkie(sample: Sample, options: WilkieOptions) -> Fit:
    sample = sample.take(~np.isnan(options.assigned[sample.event]))
    if not len(sample):
        raise RecorderSyncError("no event has both an amplitude that can be used and an assigned magnitude")
    distance_km, code = sample.distance_km, sample.station.codes
    rest = options.assigned[sample.event] - sample.value - np.log10(distance_km)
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
            unsettled.append(Unsettled("the region's p3", f"{problem} ({most_km:.0f} km); the scale holds it at 0"))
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
    # What p2 and p3 add to a station's error they take from the curve's, so its own scatter decides on probation.
    sites = [
        Site(name, constant - p1[n], interval[n], len(each)) for name, each in rows.items() for n in code[each[:1]]
    ]
    has_terms = any(site.is_reliable(options.reliable_within) for site in sites)
    written = constant if has_terms else np.average(p1, weights=counts)  # without terms, the mean site is the datum
    coefficients = {"constant": written, "spreading": 1, "absorption_per_km": p2, "absorption_decay_per_km": p3}
    keys = {
        "coefficients": {name: significant(value) for name, value in coefficients.items()},
        "tables": {"attenuation": None},
        "valid": {"distance_km": sample.range_km()},
    }
    errors = [2 * variance**0.5 if variance else None for variance in np.diag(covariance)]

    def describe() -> Json:
        alone = [{"station": name, **_alone(distance_km[each], rest[each])} for name, each in rows.items()]
        for reason in dict.fromkeys(each["reason"] for each in alone if each["reason"]):
            names = [each["station"] for each in alone if each["reason"] == reason]
            unsettled.append(Unsettled(f"the own p1, p2 and p3 of {named(names)}", reason))
        return {
            "station_fits": alone,
            "region": {
                **{"p2": p2, "p2_error": errors[0], "bedrock_p1": constant},
                **{"p3": None if options.p3 is None and errors[1] is None else p3, "p3_error": errors[1]},
            },
            "station_p1": [
                {"station": name, "p1": p1[n], "error": error[n], "sd": sd[n], "readings": len(each)}
                for name, each in rows.items()
                for n in code[each[:1]]
            ],
        }

    warnings = ["p2 is negative, which absorption cannot be: waves fall off more slowly than 1/R here"] * bool(p2 < 0)
    return Fit(sample, keys, sites, describe, unsettled, warnings)


def _alone(distance_km: Floats, rest: Floats) -> Json:
    """Step 1."""
    names, most_km = ("p1", "p2", "p3"), float(distance_km.max())
    result: Json = dict.fromkeys([*names, *(f"{name}_error" for name in names), "sd"])
    result |= {"readings": len(rest), "most_km": most_km, "reason": f"there are fewer than {_FEWEST_READINGS} readings"}
    if len(rest) < _FEWEST_READINGS:
        return result
    found = separable(
        lambda p3: np.column_stack([rest * 0 + 1, _absorption(distance_km, p3)]), rest, _DECAYS / most_km, 1
    )
    result["reason"] = _p3_problem(found, most_km)
    if not result["reason"] and not 2 * found.errors[1] <= max(_LOOSEST_P2, abs(found.values[1])):
        result["reason"] = "p2 has no clear best value: the readings are too few, or all about as far"
    if not result["reason"]:
        for name, value, error in zip(names, found.values, found.errors, strict=True):
            result |= {name: value, f"{name}_error": 2 * error, "sd": found.sd}
    return result

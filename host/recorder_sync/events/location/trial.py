"""A quick location by iterated least squares, with which the associator predicts the arrivals that it lacks."""

from dataclasses import dataclass

import numpy as np

from recorder_sync.events.location.likelihood import FREEDOM, REACH_KM, S_VELOCITY_SHARE
from recorder_sync.events.location.pool import Indices
from recorder_sync.events.location.scan import Surroundings
from recorder_sync.network.velocity_model import Floats

_STEPS = 4
_PATH_ERROR = 0.03  # each path's own, of its travel time
_LOOSENESS = 0.5  # of the distance from the sensors: how far a step may go where the picks leave the place open


@dataclass(frozen=True)
class Trial:
    """A source, and what it predicts for every arrival."""

    place_km: Floats
    origin_s: float
    times_s: Floats
    path_sd_s: Floats  # by how much even the true source would miss
    sd_s: Floats  # that, with the doubt about the source
    excesses: Floats  # of the slowness of all waves, and of that of S beyond it


def fitted(around: Surroundings, start: Trial, arrivals: Indices, times_s: Floats, errors_s: Floats) -> Trial:
    """Moves a source to fit these picks. As in the locator, outliers count for little and the velocities may change."""
    model, is_s = around.model, np.arange(len(start.times_s)) % 2
    sensors_km = around.sensors_km[arrivals // 2]
    width_km = max(float(np.linalg.norm(np.ptp(sensors_km, axis=0))), 0.05)
    crossing_s = width_km / np.array([model.vp_km_s[0], model.vs_km_s[0]])[is_s]
    limits_km = np.array([(-REACH_KM, REACH_KM), (-REACH_KM, REACH_KM), model.searched_km]).T
    place_km, origin_s, excesses = start.place_km, start.origin_s, start.excesses
    for step in range(_STEPS + 1):
        distance_km = max(float(np.linalg.norm(sensors_km - place_km, axis=1).mean()), 0.01)
        nudge_km = distance_km / 300
        travel_s, *nudged_s = around.paths.times_s(place_km + nudge_km * np.eye(4, 3, -1))
        factors = 1 + excesses[0] + excesses[1] * is_s
        slopes = np.array(
            [*((nudged_s - travel_s) * factors / nudge_km), np.ones(len(is_s)), travel_s, travel_s * is_s]
        )
        predicted_s, path_sd_s = origin_s + travel_s * factors, _PATH_ERROR * np.minimum(travel_s, 2 * crossing_s)
        late_s = times_s - predicted_s[arrivals]
        variances = errors_s**2 + path_sd_s[arrivals] ** 2 + (0 if step else start.sd_s[arrivals] ** 2)
        weighted = slopes[:, arrivals] * ((FREEDOM + 1) / (FREEDOM * variances + late_s**2))
        prior_sd = (
            *[_LOOSENESS * distance_km] * 3,
            np.inf,
            model.velocity_error,
            S_VELOCITY_SHARE * model.velocity_error,
        )
        prior = np.power(prior_sd, -2.0)
        covariance = np.linalg.inv(weighted @ slopes[:, arrivals].T + np.diag(prior))
        if step == _STEPS:
            break
        change = covariance @ (weighted @ late_s - prior * (0, 0, 0, 0, *excesses))
        beyond_km = place_km[2] + change[2] - np.clip(place_km[2] + change[2], *limits_km[:, 2])
        change -= covariance[2] * beyond_km / covariance[2, 2]  # the best step that ends on the limit
        place_km, origin_s = np.clip(place_km + change[:3], *limits_km), origin_s + change[3]
        excesses = np.clip(excesses + change[4:], -0.3, 0.5)
    sd_s = np.sqrt(np.einsum("ia,ij,ja->a", slopes, covariance, slopes) + path_sd_s**2)
    return Trial(place_km, float(origin_s), predicted_s, path_sd_s, sd_s, excesses)

"""Finds a hypocentre, and the region in which it may lie.

The region comes from the whole probability density, and not from the curvature at its peak. The density is explored by
splitting the likeliest cells again and again (an oct-tree, as in NonLinLoc). Residuals follow Student's t, so a wrong
pick counts for little.

The model's velocities may all be wrong by a common factor, which can move a hypocentre without raising its residuals.
That factor is therefore integrated out, together with the origin time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.plane import Plane, SiteOf, placed
from recorder_sync.network.picks import Hypocentre, Pick, Uncertainty
from recorder_sync.network.velocity_model import Floats, Model, Paths

LEAST_STATIONS, LEAST_PICKS = 3, 4
REACH_KM = 600.0  # from the first station
USED_WEIGHT = 0.2  # that of a residual of four sd

_FREEDOM = 4
_PATH_ERROR = 0.025  # each path's own, of its travel time
_ROUNDS, _SPLIT_EACH_ROUND = 16, 48
_LIKELY_LOG_DENSITY, _TIE_BREAK = 2.0, 0.2
_CORNERS = np.array(list(product((-0.25, 0.25), repeat=3)))
_NEIGHBOURS = np.array(list(product((-1, -0.5, 0, 0.5, 1), repeat=3)))


@dataclass(frozen=True)
class _Fit:
    """A row for each place."""

    log_likelihood: Floats
    misfit: Floats  # of the picks alone
    origin_s: Floats
    origin_sd_s: Floats
    slowness_excess: Floats
    residuals_s: Floats
    sd_s: Floats


class _Problem:
    """Places are searched in warped coordinates, whose cells grow with the distance from the first station."""

    def __init__(self, picks: Sequence[Pick], site_of: SiteOf, model: Model) -> None:
        self.first = min(picks, key=lambda pick: pick.time_ns)
        home = placed(site_of, self.first)
        self.plane = Plane(home.latitude, home.longitude)
        self.sensors_km = np.array([self.plane.sensor_km(placed(site_of, pick)) for pick in picks])
        self.roughness = 1.0
        self._model = model
        self._paths = Paths(model, [pick.phase for pick in picks], self.sensors_km)
        self._seen_s = np.array([(pick.time_ns - self.first.time_ns) / SECOND_NS for pick in picks])
        self._errors_s = np.array([pick.error_s for pick in picks])
        self._is_s = np.array([pick.phase == "S" for pick in picks], float)
        self._speeds = np.array([model.speeds_km_s(pick.phase)[0] for pick in picks])
        self._centre_km = np.array([0, 0, np.clip(-home.elevation_m / 1000, *model.depths_km)])
        self._aperture_km = max(2 * float(self.sensors_km[:, :2].std(axis=0).max()) * math.sqrt(3), 0.05)
        self._scale_km = min(self._aperture_km / 2, 15)
        limits_km = np.array([(-REACH_KM, -REACH_KM, model.depths_km[0]), (REACH_KM, REACH_KM, model.depths_km[1])])
        self.limits = np.arcsinh((limits_km - self._centre_km) / self._scale_km)

    def to_km(self, warped: Floats) -> Floats:
        return np.asarray(self._centre_km + self._scale_km * np.sinh(warped), float)

    def sides_km(self, warped: Floats, steps: Floats) -> Floats:
        return np.asarray(self._scale_km * np.cosh(warped) * steps, float)

    def log_prior(self, warped: Floats) -> Floats:
        """Beyond the network every doubling of distance is as likely as the next."""
        return np.asarray(
            -1.5 * np.log1p(np.square(np.sinh(warped) * self._scale_km / self._aperture_km).sum(1)), float
        )

    def fit(self, warped: Floats, blur_km: Floats | float = 0.0, sd_s: Floats | None = None) -> _Fit:
        """A large cell is blurred, or a narrow peak within it would be missed."""
        travel_s = self._paths.times_s(self.to_km(warped))
        # Paths from afar differ only under the network.
        own_s = _PATH_ERROR * np.minimum(travel_s, 2 * self._aperture_km / self._speeds)
        blur_s = np.reshape(blur_km, (-1, 1)) / self._speeds
        variance = self.roughness**2 * (self._errors_s**2 + own_s**2) + blur_s**2
        variance = variance if sd_s is None else np.broadcast_to(sd_s**2, variance.shape)
        late_s = self._seen_s - travel_s
        columns = np.stack([np.ones_like(travel_s), travel_s, travel_s * self._is_s], axis=1)
        prior = np.diag([0, self._model.velocity_error**-2, (0.6 * self._model.velocity_error) ** -2])
        residuals_s = late_s - np.median(late_s, axis=1, keepdims=True)
        squared = residuals_s**2 / (variance + (self._model.velocity_error * travel_s) ** 2)
        for _ in range(4):
            weighted = columns * ((_FREEDOM + 1) / (_FREEDOM + squared) / variance)[:, None]
            normal = weighted @ columns.transpose(0, 2, 1) + prior
            terms = np.linalg.solve(normal, weighted @ late_s[:, :, None])
            residuals_s = late_s - (terms.transpose(0, 2, 1) @ columns)[:, 0]
            squared = residuals_s**2 / variance
        misfit = (_FREEDOM + 1) * np.log1p(squared / _FREEDOM).sum(1) + terms[:, :, 0] ** 2 @ prior.diagonal()
        determinant = np.linalg.det(normal)
        log_likelihood = -(misfit + np.log(variance).sum(1) + np.log(determinant)) / 2
        origin_sd_s = np.sqrt((normal[:, 1, 1] * normal[:, 2, 2] - normal[:, 1, 2] ** 2) / determinant)
        return _Fit(log_likelihood, misfit, terms[:, 0, 0], origin_sd_s, terms[:, 1, 0], residuals_s, np.sqrt(variance))


def can_locate(picks: Sequence[Pick]) -> bool:
    return len(picks) >= LEAST_PICKS and len({pick.station_id for pick in picks}) >= LEAST_STATIONS


def locate(picks: Sequence[Pick], site_of: SiteOf, model: Model) -> Hypocentre:
    """Returns the likeliest hypocentre. The picks must satisfy `can_locate`, and each must have a site."""
    problem = _Problem(picks, site_of, model)
    cells = _explore(problem)
    best = _summit(problem, cells)
    fit = problem.fit(best)
    if (spare := len(picks) - 4) >= 2:
        # Picks that scatter more than they should widen the region. A lucky fit does not narrow it.
        roughness = float(np.median(np.abs(fit.residuals_s / fit.sd_s))) / 0.74 * math.sqrt(len(picks) / spare)
        if roughness > 1.15:
            problem.roughness = roughness
            cells = _explore(problem)
            fit = problem.fit(best := _summit(problem, cells))
    weights = _FREEDOM / (_FREEDOM + (fit.residuals_s[0] / fit.sd_s[0]) ** 2)
    east_km, north_km, depth_km = problem.to_km(best)[0].tolist()
    latitude, longitude = problem.plane.to_degrees(east_km, north_km)
    return Hypocentre(
        problem.first.time_ns + round(float(fit.origin_s[0]) * 1e4) * 10**5,
        round(latitude, 6),
        round(longitude, 6),
        round(float(depth_km), 4),
        tuple(
            replace(pick, residual_s=round(float(residual_s), 4), weight=round(float(weight), 3))
            for pick, residual_s, weight in zip(picks, fit.residuals_s[0], weights, strict=True)
        ),
        _quality(problem, picks, cells, best, fit, weights),
    )


@dataclass(frozen=True)
class _Cells:
    centres: Floats
    steps: Floats
    log_mass: Floats
    origin_s: Floats


def _explore(problem: _Problem) -> _Cells:
    def weighed(centres: Floats, steps: Floats) -> tuple[Floats, ...]:
        sides_km = problem.sides_km(centres, steps)
        fit = problem.fit(centres, np.sqrt(np.square(sides_km).sum(1) / 36))
        return centres, steps, fit.log_likelihood + problem.log_prior(centres) + np.log(sides_km).sum(1), fit.origin_s

    low, high = problem.limits
    counts = np.maximum(np.ceil((high - low) / 0.6), 2).astype(int)
    step = (high - low) / counts
    centres = low + (np.indices(tuple(counts)).reshape(3, -1).T + 0.5) * step
    cells = weighed(centres, np.tile(step, (len(centres), 1)))
    for _ in range(_ROUNDS):
        order = np.argsort(-cells[2])
        split, kept = order[:_SPLIT_EACH_ROUND], order[_SPLIT_EACH_ROUND:]
        centres = (cells[0][split, None] + cells[1][split, None] * _CORNERS).reshape(-1, 3)
        parts = weighed(centres, np.repeat(cells[1][split] / 2, len(_CORNERS), axis=0))
        cells = tuple(np.concatenate((old[kept], new)) for old, new in zip(cells, parts, strict=True))
    return _Cells(*cells)


def _summit(problem: _Problem, cells: _Cells) -> Floats:
    """The best fit within the likely region. The density's own peak is drawn towards the stations by the prior."""
    log_density = cells.log_mass - np.log(problem.sides_km(cells.centres, cells.steps)).sum(1)
    likely = np.flatnonzero(log_density > log_density.max() - _LIKELY_LOG_DENSITY)
    sd_s = problem.fit(cells.centres[None, log_density.argmax()]).sd_s

    def best_of(tried: Floats) -> int:
        return int((problem.fit(tried, sd_s=sd_s).misfit - _TIE_BREAK * problem.log_prior(tried)).argmin())

    likely = likely[:: len(likely) // 800 + 1]
    start = likely[best_of(cells.centres[likely])]
    best, step = cells.centres[start], 2 * cells.steps[start]
    for _ in range(6):
        tried = np.clip(best + step * _NEIGHBOURS, *problem.limits)
        best, step = tried[best_of(tried)], step * 0.6
    return np.asarray(best[None], float)


def _quality(
    problem: _Problem, picks: Sequence[Pick], cells: _Cells, best: Floats, fit: _Fit, weights: Floats
) -> Uncertainty:
    mass = np.exp(cells.log_mass - cells.log_mass.max())

    def quantile(values: Floats, share: float) -> float:
        return float(np.quantile(values, share, weights=mass, method="inverted_cdf"))

    best_km, sides_km = problem.to_km(best)[0], problem.sides_km(cells.centres, cells.steps)
    offsets_km = problem.to_km(cells.centres) - best_km
    level_km = offsets_km[:, :2]
    reach_km = np.hypot(*level_km.T)
    core = mass * (reach_km <= quantile(reach_km, 0.98))  # a faint, far tail must not set the shape
    spread = (level_km.T * core) @ level_km / core.sum() + np.diag(core @ sides_km[:, :2] ** 2 / core.sum() / 12)
    variances, axes = np.linalg.eigh(spread)
    minor_km, major_km = np.sqrt(variances * quantile(((level_km @ axes) ** 2 / variances).sum(1), 0.95))
    depths_km = best_km[2] + offsets_km[:, 2]
    shallowest_km = min(quantile(depths_km - sides_km[:, 2] / 2, 0.025), best_km[2])
    deepest_km = max(quantile(depths_km + sides_km[:, 2] / 2, 0.975), best_km[2])
    used = weights >= min(USED_WEIGHT, weights.max())
    east_km, north_km = (problem.sensors_km[used, :2] - best_km[:2]).T
    azimuths = np.sort(np.degrees(np.arctan2(east_km, north_km)))
    return Uncertainty(
        major_km=round(float(major_km), 4),
        minor_km=round(float(minor_km), 4),
        major_azimuth_deg=round(math.degrees(math.atan2(*axes[:, 1])) % 180, 1),
        depths_km=(round(float(shallowest_km), 4), round(float(deepest_km), 4)),
        time_error_s=round(
            math.hypot(quantile(np.abs(cells.origin_s - fit.origin_s[0]), 0.95), 2 * fit.origin_sd_s[0]), 4
        ),
        gap_deg=round(float(np.diff(azimuths, append=azimuths[0] + 360).max()), 1),
        rms_s=round(math.sqrt(np.average(fit.residuals_s[0] ** 2, weights=weights / fit.sd_s[0] ** 2)), 4),
        nearest_km=round(float(np.hypot(east_km, north_km).min()), 3),
        stations=len({pick.station_id for pick, counts in zip(picks, used, strict=True) if counts}),
        phases=int(used.sum()),
        velocity_factor=round(1 / (1 + float(fit.slowness_excess[0])), 3),
    )

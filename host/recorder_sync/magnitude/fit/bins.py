"""The joint fit's distance terms in the form of Leu & Shin (1986): one for each bin of distance, or none at all."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from recorder_sync.base.words import counted
from recorder_sync.files.tables.labels import Flags, Floats, Ints
from recorder_sync.magnitude.fit.joint import DistanceFit, Problem
from recorder_sync.magnitude.fit.method_results import BinnedAttenuation, DistanceTerm, FTest, Gamma
from recorder_sync.magnitude.fit.results import Unsettled, if_settled, reported
from recorder_sync.magnitude.fit.solver import Reduced, Solution, indicators
from recorder_sync.scales import Scale

_PAPERS_EDGES_KM = (*range(0, 200, 20), 200, 250, 300, 500)


def default_edges(most_km: float) -> Floats:
    """Returns Leu & Shin's edges as far as the readings go, or a tenth of each for a small network."""
    edges = np.array([*_PAPERS_EDGES_KM, *range(750, 21_000, 250)]) / (10 if most_km < 50 else 1)
    return np.asarray(edges[: max(int(np.searchsorted(edges, most_km)), 1) + 1])


def gamma_of(scale: Scale) -> float | None:
    """Returns the scale's coefficient of absorption per km, if it has one that holds at all distances."""
    given = scale.coefficients
    if "absorption_per_km" in given and scale.formula == "local":
        is_straight = not given["absorption_decay_per_km"] and not given["per_km_squared"]
        return given["absorption_per_km"] * math.log(10) if is_straight else None
    return given.get("gamma_per_km")


def bin_of(edges_km: Floats, distance_km: Floats) -> Ints:
    """Returns the bin of each distance. A bin includes its lower edge, and the last its upper edge too."""
    return np.clip(np.searchsorted(edges_km, distance_km, side="right") - 1, 0, len(edges_km) - 2)


class NoDistance:
    """The model that fits nothing by distance, so that the old scale's curve stays."""

    def fit(self, problem: Problem) -> DistanceFit:
        problem.keep(np.ones(len(problem.sample), np.bool_))
        nothing = indicators(np.zeros(len(problem.sample), np.int64), 1)
        solution = problem.finish(problem.reduce(nothing, np.ones((1, 1)), np.zeros(1)).solve())
        return DistanceFit(solution=solution, keys={}, level=problem.settings.level)


@dataclass(frozen=True)
class DistanceBins:
    """The model with a term for each bin of distance."""

    edges_km: Floats
    gamma_per_km: float | None  # of the scale that the magnitudes are on

    def fit(self, problem: Problem) -> DistanceFit:
        edges, count = self.edges_km, len(self.edges_km) - 1
        problem.keep_within(edges[0], edges[-1])
        given = np.bincount(bin_of(edges, problem.sample.distance_km), minlength=count)
        solution, reasons = self._solve(problem)
        bins = bin_of(edges, problem.sample.distance_km)
        counts = np.bincount(bins, minlength=count)
        filled = counts > 0
        first, last = np.flatnonzero(filled)[[0, -1]]
        for index in np.flatnonzero(~filled).tolist():
            why = reasons.get(index, "its stations are left out" if given[index] else "no reading falls in it")
            outcome = "takes it from the bins on either side" if first < index < last else "does not hold there"
            what = f"the term of {edges[index]:g} to {edges[index + 1]:g} km"
            problem.unsettled.append(Unsettled(what=what, why=f"{why}; the scale {outcome}"))
        terms, intervals = (np.where(filled, each[:count], np.nan) for each in (solution.terms, solution.intervals()))
        described = tuple(
            DistanceTerm(
                from_km=reported(edges[n]),
                to_km=reported(edges[n + 1]),
                term=if_settled(terms[n]),
                ci95=if_settled(intervals[n]),
                readings=int(counts[n]),
            )
            for n in range(count)
        )
        if filled.sum() > 1:
            mean_km = np.bincount(bins, problem.sample.distance_km, count) / np.maximum(counts, 1)
            attenuation = BinnedAttenuation(
                f_test=_f_test(problem, solution, filled), gamma=self._gamma(problem, solution, counts, mean_km)
            )
        else:
            attenuation = BinnedAttenuation(f_test=None, gamma=None)
            what = "the change with distance, and gamma"
            problem.unsettled.append(Unsettled(what=what, why="all readings are in one bin"))
        level = problem.settings.level
        middles_km = (edges[:-1] + edges[1:]) / 2
        written = np.interp(middles_km, middles_km[filled], terms[filled])[first : last + 1]
        keys = {
            "valid": {"distance_km": [edges[first], edges[last + 1]]},
            "distance_terms": {
                "sign": "subtract",
                "edges_km": edges[first : last + 2],
                "terms": np.round(written + (0 if problem.stations else level), 4),
            },
        }
        return DistanceFit(solution=solution, keys=keys, attenuation=attenuation, bins=described, level=level)

    def _solve(self, problem: Problem) -> tuple[Solution, dict[int, str]]:
        """Drops the readings of bins that cannot be settled until the rest can, and says why each bin was dropped."""
        edges, count = self.edges_km, len(self.edges_km) - 1
        reasons: dict[int, str] = {}
        while True:
            bins = bin_of(edges, problem.sample.distance_km)
            counts = np.bincount(bins, minlength=count)
            lost = (np.bincount(bins[problem.telling()], minlength=count) == 0) & (counts > 0)
            why = "no other station read the same events"
            if not lost.any():
                rows = np.vstack([np.eye(count)[counts == 0], *([] if problem.is_anchored else [counts])])
                solution = problem.reduce(indicators(bins, count), rows, np.zeros(len(rows))).solve()
                if not solution.free.size:
                    return problem.finish(solution), reasons
                lost = _loose(solution.free[:count], counts)
                why = "it cannot be told from the terms of events and stations"
                if not lost.any() or 2 * counts[lost].sum() >= counts.sum():
                    raise problem.confounded("the distance terms")
            for index in np.flatnonzero(lost).tolist():
                reasons[index] = f"{why}, so the fit leaves out its {counted(int(counts[index]), 'reading')}"
            problem.keep(~lost[bins])

    def _gamma(self, problem: Problem, solution: Solution, counts: Ints, mean_km: Floats) -> Gamma:
        """Turns the slope of the terms into absorption. Terms that rise mean that too much was allowed for."""
        offset_km = mean_km - np.average(mean_km, weights=counts)
        change = problem.padded(-math.log(10) * counts * offset_km / (counts @ offset_km**2))
        change_per_km = float((change @ solution.terms)[0])
        return Gamma(
            old_per_km=if_settled(self.gamma_per_km),
            new_per_km=None if self.gamma_per_km is None else reported(self.gamma_per_km + change_per_km),
            change_per_km=reported(change_per_km),
            ci95=if_settled(solution.intervals(change)[0]),
        )


def _loose(free: Floats, counts: Ints) -> Flags:
    """Flags the bins that can move against most readings. The constraints make all others move a little, as one."""
    moves = free / np.maximum(np.abs(free).max(axis=0), 1e-300)
    together = np.abs(moves[:, None] - moves[None]).max(axis=2) < 1e-6
    return np.asarray(~together[np.argmax(together @ counts)] & (counts > 0))


def _f_test(problem: Problem, solution: Solution, filled: Flags) -> FTest | None:
    """Tests the terms against one term for all distances. A robust fit weighs both misfits with its own weights."""
    if np.isnan(solution.variance):
        return None
    reduced = solution.reduced
    if problem.settings.robust:
        reduced = Reduced(reduced.system, solution.weights)
    differences = np.diff(np.eye(len(filled))[filled], axis=0)
    gain = max(reduced.solve(held=problem.padded(differences)).squares - solution.squares, 0)
    freedom = len(differences), round(solution.freedom)
    if solution.variance < 1e-20:
        return FTest(f=None, freedom=freedom, p=float(gain < 1e-16))
    f = gain / len(differences) / solution.variance
    return FTest(f=reported(f), freedom=freedom, p=reported(special.fdtrc(len(differences), solution.freedom, f)))

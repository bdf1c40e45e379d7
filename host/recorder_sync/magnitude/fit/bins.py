"""The joint fit's distance terms as Leu & Shin have them: one for each bin, or none."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from recorder_sync.base.words import counted
from recorder_sync.files.tables.labels import Flags, Floats, Ints
from recorder_sync.magnitude.fit.joint import Path, Problem
from recorder_sync.magnitude.fit.outcome import Json, Unsettled
from recorder_sync.magnitude.fit.solver import Reduced, Solution, indicators
from recorder_sync.scales import Scale

_PAPERS_EDGES_KM = (*range(0, 200, 20), 200, 250, 300, 500)


def default_edges(most_km: float) -> Floats:
    """Leu & Shin's as far as the readings go, or a tenth of them for a small network."""
    edges = np.array([*_PAPERS_EDGES_KM, *range(750, 21_000, 250)]) / (10 if most_km < 50 else 1)
    return np.asarray(edges[: max(int(np.searchsorted(edges, most_km)), 1) + 1])


def gamma_of(scale: Scale) -> float | None:
    """Its coefficient of absorption, if it has just one."""
    given = scale.coefficients
    if "absorption_per_km" in given and scale.formula == "local":
        is_straight = not given["absorption_decay_per_km"] and not given["per_km_squared"]
        return given["absorption_per_km"] * math.log(10) if is_straight else None
    return given.get("gamma_per_km")


def bin_of(edges_km: Floats, distance_km: Floats) -> Ints:
    """A bin includes its lower edge, and the last its upper edge too."""
    return np.clip(np.searchsorted(edges_km, distance_km, side="right") - 1, 0, len(edges_km) - 2)


class NoDistance:
    def fit(self, problem: Problem) -> Path:
        problem.keep(np.ones(len(problem.sample), np.bool_))
        nothing = indicators(np.zeros(len(problem.sample), np.int64), 1)
        solution = problem.finish(problem.reduce(nothing, np.ones((1, 1)), np.zeros(1)).solve())
        return Path({}, {}, solution, problem.sample, problem.options.level)


@dataclass(frozen=True)
class DistanceBins:
    edges_km: Floats
    gamma_per_km: float | None  # of the scale that the magnitudes are on

    def fit(self, problem: Problem) -> Path:
        edges, count = self.edges_km, len(self.edges_km) - 1
        problem.keep_within(edges[0], edges[-1])
        given = np.bincount(bin_of(edges, problem.sample.distance_km), minlength=count)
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
                    break
                lost, why = (
                    _loose(solution.free[:count], counts),
                    "it cannot be told from the terms of events and stations",
                )
                if not lost.any() or 2 * counts[lost].sum() >= counts.sum():
                    raise problem.confounded("the distance terms")
            for index in np.flatnonzero(lost).tolist():
                reasons[index] = f"{why}, so the fit leaves out its {counted(int(counts[index]), 'reading')}"
            problem.keep(~lost[bins])

        solution = problem.finish(solution)
        filled = counts > 0
        first, last = np.flatnonzero(filled)[[0, -1]]
        for index in np.flatnonzero(~filled).tolist():
            why = reasons.get(index, "its stations are left out" if given[index] else "no reading falls in it")
            outcome = "takes it from the bins on either side" if first < index < last else "does not hold there"
            what = f"the term of {edges[index]:g} to {edges[index + 1]:g} km"
            problem.unsettled.append(Unsettled(what, f"{why}; the scale {outcome}"))
        terms, intervals = (np.where(filled, each[:count], np.nan) for each in (solution.terms, solution.intervals()))
        document: Json = {
            "distance": [
                {
                    "from_km": edges[n],
                    "to_km": edges[n + 1],
                    "term": terms[n],
                    "ci95": intervals[n],
                    "readings": counts[n],
                }
                for n in range(count)
            ],
            "f_test": None,
            "gamma": None,
        }
        if filled.sum() > 1:
            mean_km = np.bincount(bins, problem.sample.distance_km, count) / np.maximum(counts, 1)
            document |= {
                "f_test": _f_test(problem, solution, filled),
                "gamma": self._gamma(problem, solution, counts, mean_km),
            }
        else:
            problem.unsettled.append(Unsettled("the change with distance, and gamma", "all readings are in one bin"))
        level = problem.options.level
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
        return Path(keys, document, solution, problem.sample, level)

    def _gamma(self, problem: Problem, solution: Solution, counts: Ints, mean_km: Floats) -> Json:
        """Terms that rise with distance mean that too much absorption was allowed for."""
        offset_km = mean_km - np.average(mean_km, weights=counts)
        change = problem.padded(-math.log(10) * counts * offset_km / (counts @ offset_km**2))
        change_per_km = float((change @ solution.terms)[0])
        return {
            "old_per_km": self.gamma_per_km,
            "new_per_km": None if self.gamma_per_km is None else self.gamma_per_km + change_per_km,
            "change_per_km": change_per_km,
            "ci95": solution.intervals(change)[0],
        }


def _loose(free: Floats, counts: Ints) -> Flags:
    """The bins that can move against most of the readings. The constraints make all others move a little, as one."""
    moves = free / np.maximum(np.abs(free).max(axis=0), 1e-300)
    together = np.abs(moves[:, None] - moves[None]).max(axis=2) < 1e-6
    return np.asarray(~together[np.argmax(together @ counts)] & (counts > 0))


def _f_test(problem: Problem, solution: Solution, filled: Flags) -> Json | None:
    """Against one term for all distances. Under robust weights, misfit is weighed with those."""
    if np.isnan(solution.variance):
        return None
    reduced = solution.reduced
    if problem.options.robust:
        reduced = Reduced(reduced.system, solution.weights)
    differences = np.diff(np.eye(len(filled))[filled], axis=0)
    gain = max(reduced.solve(held=problem.padded(differences)).squares - solution.squares, 0)
    if solution.variance < 1e-20:
        return {"f": None, "freedom": [len(differences), round(solution.freedom)], "p": float(gain < 1e-16)}
    f = gain / len(differences) / solution.variance
    p = special.fdtrc(len(differences), solution.freedom, f)
    return {"f": f, "freedom": [len(differences), round(solution.freedom)], "p": p}

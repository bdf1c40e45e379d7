"""The joint fit's distance term as a whole curve of -log A0, from amplitudes: through nodes, or by a formula."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.fit.bins import bin_of
from recorder_sync.magnitude.fit.estimate import for_file
from recorder_sync.magnitude.fit.joint import DistanceFit, Problem
from recorder_sync.magnitude.fit.method_results import (
    AnchorPoint,
    Coefficient,
    CurvePoint,
    NodeAttenuation,
    ParametricAttenuation,
)
from recorder_sync.magnitude.fit.results import Unsettled, if_settled, reported
from recorder_sync.magnitude.fit.solver import Reduced, Solution
from recorder_sync.scales import Scale

# An ML 3 writes 1 mm at 100 km (Richter), or 10 mm at 17 km (Hutton & Boore, 1987).
_DEFINITIONS = {100.0: 3.0, 17.0: 2.0}
_SMOOTHINGS = np.geomspace(0.03, 300, 17)
# Published values of n and K differ by less than these, so a wider interval says nothing.
_LOOSEST = {"spreading": 0.3, "absorption_per_km": 0.003}
_HELD = {"spreading": 1.0, "absorption_per_km": 0.0}
_SYMBOLS = {"spreading": "n", "absorption_per_km": "K"}


class _Level(NamedTuple):
    distance_km: float
    minus_log_a0: float
    warnings: tuple[str, ...]


class _LevelConstraint(NamedTuple):
    """rows @ terms = targets. It has no row if events of known size set the level."""

    rows: Floats
    targets: Floats
    anchor: AnchorPoint | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Anchor:
    """The value of -log A0 at one distance, which sets a curve's level. The user may give both, one or neither."""

    old: Scale
    distance_km: float | None = None
    value: float | None = None

    def within(self, least_km: float, most_km: float) -> _Level:
        """Chooses what was not given, for readings at these distances, and warns if it falls back on the old scale."""
        distance_km, warnings = self.distance_km, []
        if distance_km is None:
            distance_km = next((km for km in _DEFINITIONS if least_km <= km <= most_km), None)
        if distance_km is None:
            distance_km = float(f"{(least_km + most_km) / 2:.3g}")
            warnings.append(
                f"the readings reach neither 17 nor 100 km, so the curve takes {self.old.name}'s value at"
                f" {distance_km:g} km; --anchor or --known gives it another level"
            )
        value = _DEFINITIONS.get(distance_km) if self.value is None else self.value
        if value is None:
            value = minus_log_a0(self.old, np.array([distance_km]))[0]
        return _Level(distance_km, value, tuple(warnings))


def minus_log_a0(scale: Scale, distance_km: Floats) -> Floats:
    """Returns a local scale's -log A0 for mm of trace, with its distance terms."""
    assert scale.wood_anderson
    to_mm = np.log10(1e6 / scale.wood_anderson.magnification) if scale.in_nm else 0
    return np.asarray(scale.attenuation(distance_km) - scale.distance_term(distance_km) + to_mm)


def _anchored(
    problem: Problem, anchor: Anchor, basis: Callable[[Floats], Floats], ends_km: tuple[float, float]
) -> _LevelConstraint:
    """Returns the constraint that sets the level of a curve whose terms `basis` turns into values."""
    if problem.is_anchored:
        return _LevelConstraint(basis(np.ones(1))[:0], np.zeros(0), None, ())
    distance_km, value, warnings = anchor.within(*ends_km)
    if not ends_km[0] <= distance_km <= ends_km[1]:
        raise RecorderSyncError(
            f"the readings go from {ends_km[0]:g} to {ends_km[1]:g} km, so they cannot settle the curve at the anchor,"
            f" {distance_km:g} km; give an --anchor within them, or --known events"
        )
    point = AnchorPoint(distance_km=reported(distance_km), minus_log_a0=if_settled(value))
    return _LevelConstraint(basis(np.array([distance_km])), np.array([value]), point, warnings)


def _curve(problem: Problem, solution: Solution, distance_km: Floats, basis: Floats) -> tuple[CurvePoint, ...]:
    rows = problem.padded(basis)
    return tuple(
        CurvePoint(distance_km=reported(km), minus_log_a0=reported(value), ci95=if_settled(interval))
        for km, value, interval in zip(distance_km, rows @ solution.terms, solution.intervals(rows), strict=True)
    )


@dataclass(frozen=True)
class Nodes:
    """The model of a curve that is straight between nodes, and is smoothed."""

    nodes_km: Floats
    anchor: Anchor
    smoothing: float | None  # None lets cross-validation choose

    def fit(self, problem: Problem) -> DistanceFit:
        problem.keep_within(self.nodes_km[0], self.nodes_km[-1])
        nodes = self.nodes_km
        supported = _between(nodes, problem.sample.distance_km[problem.telling()]).sum(axis=0) > 0
        for km in nodes[~supported]:
            why = "no event with two readings has one between the nodes on either side, so the node is dropped"
            problem.unsettled.append(Unsettled(what=f"the curve at {km:g} km", why=why))
        if len(nodes := nodes[supported]) < 2:
            raise RecorderSyncError("all readings are at one distance, so they cannot settle a curve")
        problem.keep_within(nodes[0], nodes[-1])
        level = _anchored(problem, self.anchor, lambda km: _between(nodes, km).toarray(), (nodes[0], nodes[-1]))
        reduced = problem.reduce(-_between(nodes, problem.sample.distance_km), level.rows, level.targets)
        roughness = problem.padded(_roughness(len(nodes)))
        plain = reduced.solve()
        if _rank(plain.free[: len(nodes)]) >= len(nodes) - 1:
            raise problem.confounded("the curve")
        if self.smoothing == 0 and plain.free.size:
            raise RecorderSyncError("the readings are too few for so many nodes; give fewer, or some --smoothing")
        if plain.free.size:
            why = "the readings are too few for so many nodes, so in part it follows from the smoothing alone"
            problem.unsettled.append(Unsettled(what="the curve's shape", why=why))
        smoothing = _cross_validated(reduced, roughness) if self.smoothing is None else self.smoothing
        penalty = smoothing * roughness
        solution = problem.finish(reduced.solve(penalty), penalty)
        values = np.round(solution.terms[: len(nodes)], 5)
        if values[-1] < values[0]:
            raise RecorderSyncError("by these readings waves would grow with distance; check their distances and units")
        keys = {
            "coefficients": {},
            "tables": {"attenuation": {"distance_km": nodes, "minus_log_a0": values}},
            "valid": {"distance_km": [nodes[0], nodes[-1]]},
        }
        attenuation = NodeAttenuation(
            curve=_curve(problem, solution, nodes, np.eye(len(nodes))),
            anchor=level.anchor,
            smoothing=reported(smoothing),
        )
        return DistanceFit(solution=solution, keys=keys, attenuation=attenuation, warnings=level.warnings)


def _rank(columns: Floats) -> int:
    return int(np.linalg.matrix_rank(columns)) if columns.size else 0


def _between(nodes_km: Floats, distance_km: Floats) -> sparse.csr_array:
    """Expresses each distance as a mixture of the two nodes beside it."""
    before = bin_of(nodes_km, distance_km)
    share = (distance_km - nodes_km[before]) / np.diff(nodes_km)[before]
    cells = np.column_stack([1 - share, share]).ravel(), np.column_stack([before, before + 1]).ravel()
    return sparse.csr_array((*cells, np.arange(0, 2 * len(before) + 1, 2)), (len(before), len(nodes_km)))


def _roughness(count: int) -> Floats:
    """Second differences from node to node, and at each end a first difference (Holt, Pechmann & Koper, 2022)."""
    differences = np.diff(np.eye(count), axis=0)
    return differences.T @ differences


def _cross_validated(reduced: Reduced, roughness: Floats) -> float:
    """Chooses the smoothing by generalised cross-validation.

    The fit for every smoothing follows from that for one, mode by mode, so the system is solved only once.
    """
    first = reduced.solve(roughness)
    variances, modes = np.linalg.eigh(roughness @ first.inverse @ roughness.T)
    bends = (modes.T @ roughness @ first.terms) ** 2

    def score(smoothing: float) -> float:
        weight = smoothing**2
        shrunk = 1 / (1 + (weight - 1) * variances)
        squares = first.squares + bends @ (1 + (weight - 1) * shrunk - weight * shrunk**2)
        freedom = first.freedom + variances @ (weight * shrunk - 1)
        return float(squares / freedom**2) if freedom > 0.5 else np.inf

    return float(f"{min(_SMOOTHINGS, key=score):.2g}")


@dataclass(frozen=True)
class Parametric:
    """The model constant + n log(R / reference) + K (R - reference). An n or K that cannot be settled is held."""

    anchor: Anchor
    spreading: float | None

    def fit(self, problem: Problem) -> DistanceFit:
        problem.keep(np.ones(len(problem.sample), np.bool_))
        least_km, most_km = problem.sample.range_km()
        reference_km = min(self.anchor.within(least_km, most_km).distance_km, 2000)

        def basis(km: Floats) -> Floats:
            return np.column_stack([np.ones(len(km)), np.log10(km / reference_km), km - reference_km])

        level = _anchored(problem, self.anchor, basis, (least_km, most_km))
        columns = sparse.csr_array(-basis(problem.sample.distance_km))
        names = ["constant", *_LOOSEST]

        def attempt(held: dict[str, float]) -> tuple[Solution, list[str]]:
            """Solves with these coefficients held, and names the others that are too loose."""
            rows = np.vstack([level.rows, *(np.eye(3)[names.index(name)] for name in held)])
            solution = problem.finish(problem.reduce(columns, rows, np.append(level.targets, [*held.values()])).solve())
            values, intervals = (
                dict(zip(names, each, strict=False)) for each in (solution.terms, solution.intervals())
            )
            return solution, [
                name
                for name, loosest in _LOOSEST.items()
                if name not in held
                and (solution.free.size or not intervals[name] <= max(loosest, abs(values[name]) / 4))
            ]

        given = {} if self.spreading is None else {"spreading": self.spreading}
        held = dict(given)
        solution, loose = attempt(held)
        while loose:
            held[loose[0]] = _HELD[loose[0]]
            solution, loose = attempt(held)
        if len(held) == 2 and not given:  # K alone cannot be settled, but n alone may be
            held = {"absorption_per_km": 0}
            solution, loose = attempt(held)
        if loose:
            raise RecorderSyncError(
                f"the readings settle neither n nor K: they are too few, or their range of distance ({least_km:g} to"
                f" {most_km:g} km) is too short, or each station is always as far away; fit with --no-distance-terms"
            )
        for name in (name for name in held if name not in given):
            why = f"the range of distance, {least_km:g} to {most_km:g} km, is too short for so few readings"
            problem.unsettled.append(Unsettled(what=_SYMBOLS[name], why=f"{why}; the scale holds it at {held[name]:g}"))
        values = dict(zip(names, solution.terms, strict=False)) | held
        intervals = dict(zip(names, solution.intervals(), strict=False))
        warnings = level.warnings
        if values["absorption_per_km"] + intervals["absorption_per_km"] < 0 and "absorption_per_km" not in held:
            warnings += ("K is negative, which absorption cannot be: the formula does not suit; try --nodes",)
        shown_km = np.geomspace(problem.sample.distance_km.min(), most_km, 12)
        attenuation = ParametricAttenuation(
            coefficients={
                name: Coefficient(
                    value=None if name in held and name not in given else reported(values[name]),
                    ci95=None if name in held else if_settled(intervals[name]),
                )
                for name in names
            },
            reference_km=reported(reference_km),
            curve=_curve(problem, solution, shown_km, basis(shown_km)),
            anchor=level.anchor,
        )
        keys = {
            "coefficients": {name: for_file(value) for name, value in values.items()} | {"reference_km": reference_km},
            "tables": {"attenuation": None},
            "valid": {"distance_km": [least_km, most_km]},
        }
        return DistanceFit(solution=solution, keys=keys, attenuation=attenuation, warnings=warnings)

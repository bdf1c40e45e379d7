"""Least squares in which every event has a term of its own.

The events' block of the normal equations is diagonal, so it is eliminated: what is left has a row for each station and
distance term, however many events there are.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from recorder_sync.files.tables.labels import Floats, Ints
from recorder_sync.magnitude.fit.regression import interval_factor

_SINGULAR = 1e-11  # of an eigenvalue, where every column has length one
_CHUNK_CELLS = 1_000_000
_HUBER_LIMIT = 1.345  # standard deviations: it costs 5% of the precision if the errors are normal after all
_MAD_TO_SD = 1.4826
_RESCALINGS, _MOST_REWEIGHTINGS = 4, 40


@dataclass(frozen=True)
class System:
    """The equations values = event's term + design @ terms, subject to constraints @ terms = targets."""

    design: sparse.csr_array
    values: Floats
    event: Ints
    known: Floats  # by event: its term, or NaN if that is to be found
    constraints: Floats
    targets: Floats


@dataclass(frozen=True)
class Solution:
    """The terms that fit a system best, with what their intervals need."""

    reduced: "Reduced"
    terms: Floats
    event_terms: Floats  # NaN for an event without readings
    residuals: Floats
    inverse: Floats  # the terms' covariance, for a variance of one
    free: Floats  # its columns are the ways in which the terms can change without changing the fit
    freedom: float
    squares: float
    variance: float
    weights: Floats

    @property
    def factor(self) -> float:
        """What turns a standard error for a variance of one into half a 95% interval."""
        return interval_factor(self.freedom) * math.sqrt(self.variance)

    def intervals(self, combinations: Floats | None = None) -> Floats:
        """Half the 95% interval of each term, or of each row of combinations @ terms."""
        if combinations is None:
            return np.asarray(self.factor * np.sqrt(np.maximum(np.diag(self.inverse), 0)))
        return np.asarray(self.factor * np.sqrt(np.maximum((combinations @ self.inverse * combinations).sum(1), 0)))

    @cached_property
    def event_intervals(self) -> Floats:
        """Half the 95% interval of each event's term, worked out in chunks to bound the memory."""
        means, step = self.reduced.means, _CHUNK_CELLS // len(self.terms) + 1
        variances = self.reduced.share.copy()
        for start in range(0, len(variances), step):
            part = means[start : start + step]
            rows = np.repeat(np.arange(part.shape[0]), np.diff(part.indptr))
            products = (part @ self.inverse)[rows, part.indices] * part.data
            variances[start : start + step] += np.bincount(rows, products, part.shape[0])
        return np.where(np.isnan(self.event_terms), np.nan, self.factor * np.sqrt(np.maximum(variances, 0)))


class Reduced:
    """The normal equations with the events eliminated. They can be solved with any constraints and penalty."""

    def __init__(self, system: System, weights: Floats | None = None) -> None:
        self.system = system
        design, event, events = system.design, system.event, len(system.known)
        self.weights = np.ones(len(event)) if weights is None else weights
        totals = np.bincount(event, self.weights, events)
        self._sought = np.isnan(system.known) & (totals > 0)
        self.share = np.divide(1, totals, out=np.zeros(events), where=self._sought)
        by_event = sparse.csc_array((self.weights, event, np.arange(len(event) + 1)), (events, len(event)))
        sums = by_event.tocsr() @ design
        self.means = sparse.csr_array(sparse.diags_array(self.share) @ sums)
        weighted = design if weights is None else sparse.diags_array(weights) @ design
        whole = (design.T.tocsr() @ weighted).toarray()
        self._squared_lengths = np.diag(whole).copy()
        self._normal = whole - (sums.T.tocsr() @ self.means).toarray()
        self._right = weighted.T @ (system.values - self._event_terms(system.values)[event])

    def _event_terms(self, values: Floats) -> Floats:
        means = self.share * np.bincount(self.system.event, self.weights * values, len(self.share))
        return np.where(self._sought, means, self.system.known)

    def solve(self, penalty: Floats | None = None, held: Floats | None = None) -> Solution:
        """Solves the system. The squares of penalty @ terms count as misfit too, and held @ terms is kept at zero."""
        system = self.system
        constraints = system.constraints if held is None else np.vstack([system.constraints, held])
        targets = np.pad(system.targets, (0, len(constraints) - len(system.targets)))
        roughness = np.zeros_like(self._normal) if penalty is None else penalty.T @ penalty
        lengths = np.sqrt(self._squared_lengths + np.diag(roughness))
        lengths[lengths == 0] = 1

        # The terms are start + allowed @ anything.
        left, sizes, right = np.linalg.svd(constraints / lengths)
        rank = int(np.sum(sizes > 1e-12 * sizes.max(initial=0)))
        start = right[:rank].T @ (left[:, :rank].T @ targets / sizes[:rank]) / lengths
        allowed = right[rank:].T / lengths[:, None]
        normal = self._normal + roughness
        strengths, directions = np.linalg.eigh(allowed.T @ normal @ allowed)
        directions, settled = allowed @ directions, strengths > _SINGULAR
        inverse = directions[:, settled] / strengths[settled] @ directions[:, settled].T
        terms = start + inverse @ (self._right - normal @ start)

        corrected = system.values - system.design @ terms
        event_terms = self._event_terms(corrected)
        residuals = corrected - event_terms[system.event]
        squares = float(self.weights @ residuals**2)
        freedom = len(residuals) - int(self._sought.sum()) - round(float((inverse * self._normal).sum()), 4)
        variance = squares / freedom if freedom > 0.5 else np.nan
        free = directions[:, ~settled]
        return Solution(self, terms, event_terms, residuals, inverse, free, freedom, squares, variance, self.weights)


def robustly(plain: Solution, penalty: Floats | None = None) -> Solution:
    """Solves again with Huber's weights, by reweighting. The intervals are the plain ones, with his variance."""
    system, solution = plain.reduced.system, plain
    spread = np.sqrt(1 - plain.reduced.share[system.event])  # a residual is smaller than its error, by the event's term
    telling = spread > 1e-6
    if not plain.variance > 1e-20:
        return plain
    sd = plain.variance**0.5
    for turn in range(_MOST_REWEIGHTINGS):
        sizes = np.abs(solution.residuals) / np.maximum(spread, 1e-6)
        if turn < _RESCALINGS:  # without an end it would shrink for ever where events have few readings
            sd = max(_MAD_TO_SD * float(np.median(sizes[telling])), 1e-6)
        weights = _HUBER_LIMIT * sd / np.maximum(sizes, _HUBER_LIMIT * sd)
        last, solution = solution, Reduced(system, weights).solve(penalty)
        if np.abs(solution.residuals - last.residuals).max() < 1e-3:
            break
    pulls = solution.weights * solution.residuals
    whole = float(np.mean(solution.weights[telling] == 1))
    for_many_terms = 1 + (1 - plain.freedom / len(pulls)) * (1 - whole) / whole
    variance = float(pulls @ pulls) / plain.freedom * (for_many_terms / whole) ** 2
    return replace(solution, reduced=plain.reduced, inverse=plain.inverse, freedom=plain.freedom, variance=variance)


def indicators(codes: Ints, count: int) -> sparse.csr_array:
    """Returns a matrix with a column for each code, and a one in each row at that row's code."""
    return sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)), (len(codes), count))

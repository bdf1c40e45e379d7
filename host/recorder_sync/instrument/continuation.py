"""Carries a waveform on beyond its ends and into its gaps, so that a filter meets no edge.

A taper would do that too, but would shave a peak that lies near an edge. A line drawn across a gap is a slow wave,
which undoing a geophone's response would lift to many times the true peak.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

_ORDER = 16


def unbroken_runs(is_true: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Returns the first index of each run of true values, and the index after its last."""
    edges = np.flatnonzero(np.diff(is_true, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def continued(
    values: NDArray[np.float64], is_known: NDArray[np.bool_], fade: int, integrals: int
) -> NDArray[np.float64]:
    """Returns the values less their offset, with `fade` more at each end in which the motion dies away.

    A gap is filled in the same way from both of its sides. So many `integrals` of the result end at zero, as they do
    when the ground comes to rest.
    """
    offset, least_variance = _quiet(values[is_known], fade)
    whole, is_known = np.pad(np.where(is_known, values - offset, 0), fade), np.pad(is_known, fade)
    doubt = is_known * least_variance
    runs = unbroken_runs(is_known)
    gaps = [fade, *(after[0] - before[1] for before, after in pairwise(runs)), fade]
    for (first, end), before, after in zip(runs, gaps, gaps[1:], strict=False):
        run = whole[first:end]
        for known, edge, way, gap in ((run[::-1], first - 1, -1, before), (run, end, 1, after)):
            steps = np.arange(min(gap, fade))
            angles = math.pi / 2 * (steps + 1) / (len(steps) + 1)
            whole[edge + way * steps] += np.cos(angles) ** 2 * _predicted(known[-2 * fade :], len(steps))
            doubt[edge + way * steps] += np.cos(angles) ** 2 * least_variance
            doubt[edge + way * steps] += np.sin(2 * angles) ** 2 * known[-fade:].var()
    # What is left over is an error of the offset if the edges are quiet, and otherwise one of the predictions.
    places = np.arange(len(whole)) - np.average(np.arange(len(whole)), weights=doubt)
    for shape in (np.ones(len(whole)), places)[:integrals]:  # the two are orthogonal under these weights
        whole -= doubt * shape * (whole @ shape) / (doubt @ shape**2)
    return whole


def _quiet(values: NDArray[np.float64], block: int) -> tuple[float, float]:
    """The offset, taken mostly from the quietest blocks, and the variance of the quietest."""
    block = min(block, len(values))
    blocks = values[: len(values) // block * block].reshape(-1, block)
    variances = blocks.var(axis=1) + 1e-9 * values.var() + 1e-100
    return float(np.average(blocks.mean(axis=1), weights=1 / variances)), float(variances.min())


def _predicted(known: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """The next values by Burg's linear prediction, held within the range of the known ones."""
    level = known.mean()
    centred = known - level
    forward, backward, terms = centred, centred, np.zeros(0)
    least_power = 1e-9 * float(centred @ centred)  # beyond it, a pure tone's terms would be fitted to rounding errors
    for _ in range(min(_ORDER, len(known) // 3)):
        forward, backward = forward[1:], backward[:-1]
        if (power := forward @ forward + backward @ backward) <= least_power:
            break
        reflection = 2 * (forward @ backward) / power
        forward, backward = forward - reflection * backward, backward - reflection * forward
        terms = np.concatenate(([reflection], terms - reflection * terms[::-1]))  # the oldest sample's is first
    order = len(terms)
    values = np.concatenate((centred[len(known) - order :], np.zeros(count)))
    for at in range(count):
        values[at + order] = terms.dot(values[at : at + order])
    most = 1.5 * np.abs(centred).max()
    return np.asarray(level + np.clip(values[order:], -most, most))

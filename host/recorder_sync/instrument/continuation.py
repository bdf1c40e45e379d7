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


def continued(values: NDArray[np.float64], is_known: NDArray[np.bool_], fade: int) -> NDArray[np.float64]:
    """Returns the values about their mean, with `fade` more at each end in which the motion dies away.

    A gap is filled in the same way from both of its sides.
    """
    is_known = np.pad(is_known, fade)
    whole = np.where(is_known, np.pad(values - values[is_known[fade:-fade]].mean(), fade), 0.0)
    weights = is_known.astype(float)
    runs = unbroken_runs(is_known)
    gaps = [fade, *(after[0] - before[1] for before, after in pairwise(runs)), fade]
    for (first, end), before, after in zip(runs, gaps, gaps[1:], strict=False):
        run = whole[first:end]
        for known, edge, way, gap in ((run[::-1], first - 1, -1, before), (run, end, 1, after)):
            steps = np.arange(min(gap, fade))
            fading = np.cos(math.pi / 2 * (steps + 1) / (len(steps) + 1)) ** 2
            whole[edge + way * steps] += fading * _predicted(known[-2 * fade :], len(steps))
            weights[edge + way * steps] += fading
    return np.asarray(whole - weights * whole.sum() / weights.sum())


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

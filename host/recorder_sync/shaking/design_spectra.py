"""Compares a response spectrum with a design spectrum, at its given periods and all the way between them."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from recorder_sync.network.facilities import Level
from recorder_sync.shaking.measured import Measures

_FINEST_STEP, _COARSEST_STEP = 0.005, 0.05  # in the logarithm of the period
_NEAR_TOP = 0.8  # a resonance is as wide as the damping, so it loses 11% at most between points that far apart
_FINER = 5


def design_psa_g(level: Level, period_s: float) -> float:
    """Returns the design spectrum at a period within its range, along a straight line on logarithmic axes."""
    return math.exp(np.interp(math.log(period_s), np.log(level.periods_s), np.log(level.psa_g)))


def spectra_against(level: Level, measure: Callable[[Sequence[float], float], Measures]) -> list[Measures]:
    """Measures on a grid over the level's periods, and then more finely wherever that comes nearest to the level.

    `measure` is given the periods and the damping.
    """
    step = min(max(level.damping, _FINEST_STEP), _COARSEST_STEP)
    grid_s = [level.periods_s[0]]
    for first_s, last_s in pairwise(level.periods_s):
        grid_s += [*_between(first_s, last_s, math.ceil(math.log(last_s / first_s) / step)), last_s]
    coarse = measure(grid_s, level.damping)
    shares = [
        max(channel.psa_g[index] or 0 for channel in coarse.channels) / design_psa_g(level, period_s)
        for index, period_s in enumerate(grid_s)
    ]
    least = _NEAR_TOP * max(shares)
    near_top = (ends_s for ends_s, both in zip(pairwise(grid_s), pairwise(shares), strict=True) if max(both) > least)
    fine_s = [period_s for ends_s in near_top for period_s in _between(*ends_s, _FINER)]
    return [coarse, measure(fine_s, level.damping)] if fine_s else [coarse]


def _between(first_s: float, last_s: float, steps: int) -> list[float]:
    return [first_s * (last_s / first_s) ** (step / steps) for step in range(1, steps)]

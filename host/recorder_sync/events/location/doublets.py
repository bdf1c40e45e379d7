"""Notices two earthquakes a moment apart at one place, whose onsets must not be mixed.

The picker takes the first P, which rises out of the noise, and the second S if that is the larger. Together they would
give too deep a source.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.locator import LEAST_STATIONS
from recorder_sync.events.location.repicker import Excerpt

_LEAST_RISE, _EXCUSED_SHARE = 0.6, 0.3  # all but that share of the sensors must show both onsets
_LONGEST_PERIODS = 10  # after this the two are apart enough for the associator


@dataclass(frozen=True)
class Pair:
    """One sensor's P and S."""

    excerpt: Excerpt
    p_ns: int
    s_ns: int


def second_onset(pairs: Sequence[Pair], period_s: float) -> tuple[float, float] | None:
    """Returns the delay and the rise of a larger P after the picked one, if a smaller S leads the picked S as much."""
    if len(pairs) <= LEAST_STATIONS:
        return None
    shortest_s = min(each.s_ns - each.p_ns for each in pairs) / SECOND_NS
    if not len(lags_s := np.arange(period_s, min(0.7 * shortest_s, _LONGEST_PERIODS * period_s), period_s / 10)):
        return None
    rises = np.array([each.excerpt.echoes(each.p_ns, each.s_ns, lags_s) for each in pairs])
    after_p, before_s = np.quantile(rises, _EXCUSED_SHARE, axis=0)
    best = int(np.minimum(after_p, before_s).argmax())
    return (float(lags_s[best]), float(after_p[best])) if min(after_p[best], before_s[best]) >= _LEAST_RISE else None

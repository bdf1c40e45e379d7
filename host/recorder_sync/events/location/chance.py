"""Lowers the odds of a sensor's onsets while it is triggering by itself, as in a storm or beside a busy road."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from recorder_sync.events.location.pool import Pool
from recorder_sync.network.velocity_model import Floats

_CLEAR_RISE = 1.2
_SCORE_PER_SENSOR, _MOST_ASKED = 4.5, 20.0  # a guess that scores less does not corroborate its anchor
_AROUND_PERIODS, _OWN_PERIODS, _SAME_PERIODS = 700, 60, 3  # two minutes, ten seconds and half a second, by default
_STRONGER = 3.0  # lone onsets say nothing about one that is this many times their level
_USUAL_COUNT = 2.0  # of lone onsets within that time, which the odds allow for already


def discount_busy_sensors(pool: Pool, scores: Mapping[int, float]) -> None:
    """Divides each onset's odds by how many times too often its sensor has clear onsets that no other sensor shares.

    `scores` are those of the anchors' guesses. A swarm lowers nothing, since its onsets are shared.
    """
    least = min(_SCORE_PER_SENSOR * len(pool.sensors), _MOST_ASKED)
    is_clear = np.array([each.rise >= _CLEAR_RISE for each in pool.onsets], bool)
    is_shared = np.array([scores.get(index, 0) >= least for index in range(len(pool.onsets))], bool)
    levels = np.array([each.pick.level for each in pool.onsets])
    for number, sensor in enumerate(pool.sensors):
        if not sensor.waveforms:
            continue
        ours, period_s = pool.arrivals // 2 == number, sensor.waveforms[0].period_s
        clear = np.flatnonzero(ours & is_clear)
        clear = clear[np.diff(pool.times_s[clear], prepend=-np.inf) > _SAME_PERIODS * period_s]  # a moment is P and S
        lone = clear[~_within(pool.times_s[clear], pool.times_s[ours & is_shared], _SAME_PERIODS * period_s).any(1)]
        around, own = (
            _within(pool.times_s[ours], pool.times_s[lone], each * period_s) for each in (_AROUND_PERIODS, _OWN_PERIODS)
        )
        is_comparable = levels[ours, None] <= _STRONGER * levels[lone]
        pool.odds_s[ours] /= np.maximum((around & ~own & is_comparable).sum(1) / _USUAL_COUNT, 1)


def _within(rows_s: Floats, columns_s: Floats, within_s: float) -> NDArray[np.bool_]:
    return np.asarray(np.abs(rows_s[:, None] - columns_s) <= within_s)

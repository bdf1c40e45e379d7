"""What a square wave must look like when it has come back through the converter."""

from collections.abc import Sequence

import numpy as np

from recorder_shared.kernels import MISSING

MOST_TOP_SPREAD_PERCENT = 5
_RINGING_FRAMES = 3  # the anti-alias filter rings most on either side of an edge
_UNWIRED_RATIO = 30  # a channel so much quieter than another is for the board's `dead` flag to report


def present_counts(samples: Sequence[Sequence[int]] | None) -> list[np.ndarray]:
    """Each channel that has samples, without its gaps."""
    channels = (counts[counts != MISSING] for counts in map(np.array, samples or ()))
    return [counts for counts in channels if counts.size]


def top_flaw(channels: list[np.ndarray], half_periods_frames: Sequence[float]) -> str | None:
    """Says what is wrong with the first channel that shows no square wave of about these half periods."""
    heights = [np.abs(counts - np.median(counts)) for counts in channels]
    loudest = max(map(np.max, heights), default=0)
    if not (loudest and half_periods_frames):
        return "no signal"
    for height in (each for each in heights if each.max() > loudest / _UNWIRED_RATIO):
        edges = np.flatnonzero(np.diff(height > height.max() / 2, prepend=False, append=False))
        tops = np.split(height, edges)[1::2]
        lower, upper = np.percentile(np.concatenate([_without_ringing(top) for top in tops]), [25, 75])
        if (spread_percent := 100 * (upper - lower) / upper) > MOST_TOP_SPREAD_PERCENT:
            return f"tops that vary by {spread_percent:.1f}%"
        usual_frames = np.median([len(top) for top in tops])
        if usual_frames < min(half_periods_frames) / 2:
            return "spikes, not tops"
        if usual_frames > max(half_periods_frames) * 2:
            return "tops that last too long"
    return None


def _without_ringing(top: np.ndarray) -> np.ndarray:
    frames = min(_RINGING_FRAMES, (len(top) - 1) // 2)
    return top[frames : len(top) - frames]

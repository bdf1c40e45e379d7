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


def top_flaw(channels: list[np.ndarray], top_frames: float) -> str | None:
    """Says why a wave whose tops should last `top_frames` is not square, on the first channel where it is not."""
    heights = [np.abs(counts - np.median(counts)) for counts in channels]
    loudest = max(map(np.max, heights), default=0)
    if not loudest:
        return "no signal"
    for height in (each for each in heights if each.max() > loudest / _UNWIRED_RATIO):
        tops = _tops(height, least_frames=max(top_frames / 2, 2 * _RINGING_FRAMES + 1))
        if not tops:
            return "spikes, not tops"
        lower, upper = np.percentile(np.concatenate(tops), [25, 75])
        if (spread_percent := 100 * (upper - lower) / upper) > MOST_TOP_SPREAD_PERCENT:
            return f"tops that vary by {spread_percent:.1f}%"
    return None


def _tops(height: np.ndarray, least_frames: float) -> list[np.ndarray]:
    edges = np.flatnonzero(np.diff(height > height.max() / 2, prepend=False, append=False))
    return [
        height[start + _RINGING_FRAMES : end - _RINGING_FRAMES]
        for start, end in edges.reshape(-1, 2)
        if end - start >= least_frames
    ]

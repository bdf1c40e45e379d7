"""The part of a channel's counts that is to be measured, cleared of lone spikes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from recorder_shared.kernels import MISSING
from recorder_sync.instrument.continuation import unbroken_runs
from recorder_sync.instrument.spikes import without_spikes

_MOST_BRIDGED_S = 0.05  # a gap that prediction fills well
_LOUD_EDGE = 0.1  # of the largest swing, within a second of the edge


@dataclass(frozen=True)
class Stretch:
    """The frames that are filtered: from `lead_in`, and measured from `start` up to `end`."""

    lead_in: int
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class Mended:
    """A stretch's counts from its lead-in on, with its lone spikes mended."""

    counts: NDArray[np.float64]
    is_known: NDArray[np.bool_]
    start: int  # the first that is measured
    spikes: int  # among those that are measured

    @classmethod
    def of(cls, counts: NDArray[np.float64], stretch: Stretch) -> "Mended | None":
        """Returns None if every sample that is to be measured was lost."""
        counts, start, spikes = counts[stretch.lead_in : stretch.end].copy(), stretch.start - stretch.lead_in, 0
        if not (is_known := counts != MISSING)[start:].any():
            return None
        for first, end in unbroken_runs(is_known):
            counts[first:end], places = without_spikes(counts[first:end])
            spikes += int((first + places >= start).sum())
        return cls(counts, is_known, start, spikes)

    def near_loud_edges(self, rate_hz: float, within_s: float) -> NDArray[np.bool_]:
        """Marks the measured frames that are so near to where an end or a gap breaks into the shaking."""
        loud, is_near = _LOUD_EDGE * np.ptp(self.counts[self.is_known]), np.zeros(len(self.counts), bool)
        reach, second = round(within_s * rate_hz), round(rate_hz)
        gaps = [each for each in unbroken_runs(~self.is_known) if each[1] - each[0] > _MOST_BRIDGED_S * rate_hz]
        for edge in (0, len(self.counts), *(each for gap in gaps for each in gap)):
            beside = slice(max(edge - second, 0), edge + second)
            if len(known := self.counts[beside][self.is_known[beside]]) and np.ptp(known) > loud:
                is_near[max(edge - reach, 0) : edge + reach] = True
        return is_near[self.start :]

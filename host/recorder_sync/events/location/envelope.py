"""The level of a stretch of waveform from moment to moment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from recorder_sync.events.location.bands import Frames
from recorder_sync.network.velocity_model import Floats


@dataclass(frozen=True, eq=False)
class Envelope:
    """The rms in counts and the frequency of the `length_ns` after each time, except where samples were lost."""

    times_ns: Frames
    levels: Floats
    frequencies_hz: Floats
    length_ns: int

    @cached_property
    def noise(self) -> float:
        return float(np.quantile(self.levels, 0.1))

    def within(self, start_ns: int, end_ns: int) -> Frames:
        """The places of the levels that take in any of that time."""
        return np.arange(*np.searchsorted(self.times_ns, (start_ns - self.length_ns // 2, end_ns + 1)))

    def is_whole(self, start_ns: int, end_ns: int) -> bool:
        edges_ns = start_ns - self.length_ns // 2, *self.times_ns[self.within(start_ns, end_ns)].tolist(), end_ns
        return len(edges_ns) > 2 and bool(np.diff(edges_ns).max() <= self.length_ns)

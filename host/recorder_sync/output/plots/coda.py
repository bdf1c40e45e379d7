"""The coda level that a board followed through a record, computed again by the board's own code for drawing."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from recorder_shared.levels import coda_levels
from recorder_sync.compiler.substitution import use_compiled_kernels
from recorder_sync.network.stored import Record

_ONE_Q6, _ONE_Q15 = 64, 0x8000


@dataclass(frozen=True)
class CodaCurve:
    """The band-passed and averaged signal at the end of each hop, in the sensor's counts."""

    times_ns: NDArray[np.int64]
    counts: NDArray[np.float64]  # NaN through a gap, and while the filter settles
    noise_counts: float  # the level before the onset
    end_counts: float  # the level below which the coda has ended


def coda_curve(record: Record, samples: Sequence["array[int]"]) -> CodaCurve:
    """Runs the board's filter over the record's coda channel."""
    use_compiled_kernels()
    found, config = record.summary, record.setup.config
    channel, hop = samples[found.coda_channel], config.hop_frames
    counts_per_q6 = 2.0**record.setup.description.count_shift / _ONE_Q6
    levels_q6 = [level or np.nan for level in coda_levels(config, channel)]
    noise_counts = max(found.channels[found.coda_channel].noise_q6, 1) * counts_per_q6
    return CodaCurve(
        times_ns=np.array([found.time_ns(hop * (1 + index)) for index in range(len(levels_q6))], np.int64),
        counts=np.array(levels_q6, np.float64) * config.band_gain_q15 / _ONE_Q15 * counts_per_q6,
        noise_counts=noise_counts,
        end_counts=noise_counts * _ONE_Q15 / config.coda_end_q15,
    )

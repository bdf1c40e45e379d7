"""The journal's waveform bytes against Steim-2's, on the whole of the reference recordings.

The journal's side counts framing and checksums. Steim-2's counts record headers, but not the padding of each
trace's last record.
"""

import io
import os
import sys
from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np
import obspy
from numpy.typing import NDArray

from recorder_shared import frames, waveform
from recorder_shared.config import MIN_RATE_HZ
from recorder_shared.kernels import MISSING
from recorder_sync.reporter import Reporter
from recorder_sync.virtual.align import align

TARGET_RATIO = 0.85
_RECORDINGS = ("corinth-crl", "swiss-elm", "mansfield-vic")
_RECORD_BYTES = (512, 4096)


def _sensors(folder: Path) -> list[NDArray[np.int32]]:
    """Each sensor's frames, over the time that all its channels share."""
    found = defaultdict(list)
    for path in sorted(folder.glob("*.mseed")):
        for trace in obspy.read(path):
            if trace.stats.sampling_rate >= MIN_RATE_HZ:
                found[path, trace.id[:-1]].append(trace)
    aligned = [
        align(traces, [trace.stats.channel for trace in traces], traces[0].stats.sampling_rate, Reporter()).frames
        for traces in found.values()
    ]
    return [each[(each != MISSING).all(axis=1)] for each in aligned]


def _journal_bytes(counts: NDArray[np.int32]) -> int:
    rings = [array("i", channel.tobytes()) for channel in counts.T]
    buffer = waveform.chunk_buffer(len(rings))
    total = 0
    for index, start in enumerate(range(0, len(counts), waveform.CHUNK_FRAMES)):
        used = waveform.pack_chunk(rings, start, min(waveform.CHUNK_FRAMES, len(counts) - start), buffer)
        total += len(frames.encode(waveform.JOURNAL_VERSION, waveform.CHUNK_ENTRY, index, bytes(buffer[:used])))
    return total


def _steim2_bytes(counts: NDArray[np.int32], record_bytes: int) -> int:
    total = 0
    for channel in counts.T:
        file = io.BytesIO()
        obspy.Trace(channel.copy()).write(file, format="MSEED", encoding="STEIM2", reclen=record_bytes)
        total += len(file.getvalue().rstrip(b"\0"))
    return total


def main() -> int:
    reference = Path(os.environ.get("RECORDER_REFERENCE_DATA", "../shared/reference"))
    if not reference.is_dir():
        print(f"No reference recordings in {reference}; set RECORDER_REFERENCE_DATA.", file=sys.stderr)
        return 1
    print("| recordings | samples | bits a sample | of Steim-2, 512-byte records | 4096-byte records |")
    print("|---|---:|---:|---:|---:|")
    worst = 0.0
    for name in _RECORDINGS:
        sensors = _sensors(reference / name)
        samples, ours = sum(each.size for each in sensors), sum(map(_journal_bytes, sensors))
        ratios = [ours / sum(_steim2_bytes(each, size) for each in sensors) for size in _RECORD_BYTES]
        print(f"| {name} | {samples:,} | {8 * ours / samples:.1f} | {ratios[0]:.3f} | {ratios[1]:.3f} |")
        worst = max(worst, ratios[0])
    print(f"\nThe target is {TARGET_RATIO} of 512-byte records, the size in which data is usually sent.")
    return int(worst > TARGET_RATIO)


if __name__ == "__main__":
    sys.exit(main())

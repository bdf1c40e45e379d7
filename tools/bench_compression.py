"""This benchmark compresses the whole of each reference recording as the board's journal does, and counts the bytes,
including framing and checksums. It compares them with ObsPy's Steim-2, counting the miniSEED record headers but not the
padding of the last record. Data is usually sent in records of 512 bytes. Longer chunks in the journal would save a
little more, but a power cut loses the chunk that is unfinished.
"""

import io
from array import array
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import obspy
from numpy.typing import NDArray

from recorder_shared import frames, waveform
from recorder_shared.config import MIN_RATE_HZ
from recorder_shared.kernels import MISSING
from recorder_sync.base.progress import Reporter
from recorder_sync.recorders.virtual.align import align
from tools.figures import Figure, reference_folder

_RECORDINGS = {"Corinth": "corinth-crl", "Elm": "swiss-elm", "Mansfield": "mansfield-vic"}


def _sensors(folder: Path) -> list[NDArray[np.int32]]:
    """Each sensor's frames, over the time that all its channels share."""
    found = defaultdict(list)
    for path in sorted(folder.glob("*.mseed")):
        for trace in obspy.read(path):
            if trace.stats.sampling_rate >= MIN_RATE_HZ:
                found[path, trace.id[:-1]].append(trace)
    aligned = [
        align(traces, [trace.stats.channel for trace in traces], traces[0].stats.sampling_rate, Reporter()).frames[:]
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


def figures() -> Iterator[Figure]:
    for name, folder in _RECORDINGS.items():
        sensors = _sensors(reference_folder() / folder)
        ours = sum(map(_journal_bytes, sensors))
        bits = 8 * ours / sum(each.size for each in sensors)
        yield Figure(f"Size of one sample of the {name} recordings", bits, "bits")
        for size, most in ((512, 0.85), (4096, None)):
            ratio = ours / sum(_steim2_bytes(each, size) for each in sensors)
            yield Figure(f"Size of the {name} recordings, relative to Steim-2 in {size}-byte records", ratio, most=most)

"""A record's waveform: chunks of compressed frames, each of which decodes alone."""

from array import array

from recorder_shared import frames
from recorder_shared.kernels import MISSING, rice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

# The journal's frames
JOURNAL_VERSION = 1
SUMMARY_ENTRY = 0x10
CHUNK_ENTRY = 0x11
BASELINE_ENTRY = 0x12
NOTE_ENTRY = 0x13
STRETCH_ENTRY = 0x14
ALARM_ENTRY = 0x15
STRETCH_LAYOUT = "<IIq"  # configuration id, where its run began, the first frame's time; then timing and a chunk

CHUNK_FRAMES = 256
MAX_RECORD_FRAMES = 3_700_000  # an hour at 1000 Hz, and the time before the event
MAX_BYTES = 64_000_000  # three channels of that, if nothing compresses


def most_chunk_bytes(channels: int) -> int:
    return 1 + channels * rice.worst_bytes(CHUNK_FRAMES)


def chunk_buffer(channels: int) -> bytearray:
    return bytearray(most_chunk_bytes(channels))


def pack_chunk(rings: "Iterable[array[int]]", start: int, count: int, buffer: "bytearray | memoryview") -> int:
    """Compresses `count` frames of the rings into the buffer, without allocating; returns the bytes used."""
    buffer[0] = count - 1
    used = 1
    for ring in rings:
        used = rice.encode(ring, start, count, buffer, used)
    return used


def unpack(data: bytes, channels: int) -> "tuple[list[array[int]], int]":
    """Each channel's samples, and the number of damaged or absent chunks, whose samples are MISSING."""
    reader = frames.Reader(most_chunk_bytes(channels))
    samples = [array("i") for _ in range(channels)]
    damaged = absent = 0
    for frame in reader.feed(data + b"\0"):
        first = frame.sequence * CHUNK_FRAMES
        try:
            if (frame.version, frame.kind) != (JOURNAL_VERSION, CHUNK_ENTRY):
                raise ValueError("not a chunk")
            if not len(samples[0]) <= first < MAX_RECORD_FRAMES:
                raise ValueError("out of place")
            decoded = unpack_chunk(frame.payload, channels)
        except ValueError:
            damaged += 1
            continue
        absent += (first - len(samples[0]) + CHUNK_FRAMES - 1) // CHUNK_FRAMES
        for channel, chunk in zip(samples, decoded):
            channel.extend(array("i", [MISSING] * (first - len(channel))) + chunk)
    return samples, max(damaged + reader.damaged, absent)


def unpack_chunk(payload: bytes, channels: int) -> "list[array[int]]":
    if not payload:
        raise ValueError("empty")
    used = 1
    decoded = []
    for _ in range(channels):
        chunk, used = rice.decode(payload, used, payload[0] + 1)
        decoded.append(chunk)
    return decoded

"""What a board is sensing now, for a tap test."""

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice

from recorder_shared.kernels import MISSING
from recorder_shared.waveform import CHUNK_FRAMES
from recorder_sync.base import times
from recorder_sync.base.errors import LinkError
from recorder_sync.instrument.setup import Setup, read_setup
from recorder_sync.recorders.boards.attached import Address
from recorder_sync.recorders.boards.results import LiveTrace, TracePiece
from recorder_sync.recorders.link.ring import Stretch, live_stretch
from recorder_sync.recorders.link.session import Session, UnreadableError

_PIECES_PER_S = 10
_OFFSET_WEIGHT = 0.1  # of each piece's mean, in the running estimate of a channel's offset


def start_trace(address: Address, seconds: float | None) -> LiveTrace:
    """Calls the board, and returns its trace for that long, or without end."""
    with ExitStack() as call:
        session, status = call.enter_context(address.call())
        setup = read_setup(session.configuration(status.config_id))
        if not (first := newest_frames(session, setup, CHUNK_FRAMES)):
            raise LinkError("it has no samples; see self-test")
        pieces = islice(_follow(session, first), None if seconds is None else math.ceil(_PIECES_PER_S * seconds))
        codes = tuple(channel.code for channel in setup.description.channels)
        return LiveTrace(status.serial, setup.rate_hz, codes, pieces, call.pop_all())


def newest_frames(session: Session, setup: Setup, frames: int) -> Stretch | None:
    """Returns the last frames that the board has sampled, or None if it has none."""
    try:
        return live_stretch(session.trace(frames), setup)
    except UnreadableError:
        return None


def _follow(session: Session, first: Stretch) -> Iterator[TracePiece]:
    """Yields each tenth of a second once. What a slow link has missed is skipped, as the times then show."""
    step = max(round(first.setup.rate_hz / _PIECES_PER_S), 1)
    offsets = [_mean(list(samples)) for samples in first.samples]
    until_ns, setting = first.end_ns, first.span.timing.setting
    while True:
        time.sleep(1 / _PIECES_PER_S)
        if not (stretch := newest_frames(session, first.setup, CHUNK_FRAMES)):
            continue
        span = stretch.span
        shown = round((until_ns - span.start_ns) * stretch.setup.rate_hz / 1e9) if span.timing.setting == setting else 0
        for at in range(max(shown, 0), span.frames - step + 1, step):
            pieces = [list(samples[at : at + step]) for samples in stretch.samples]
            swings = [
                max((round(sample - offset) for sample in piece if sample != MISSING), key=abs, default=None)
                for piece, offset in zip(pieces, offsets, strict=True)
            ]
            offsets = [
                old + _OFFSET_WEIGHT * (_mean(piece, old) - old) for piece, old in zip(pieces, offsets, strict=True)
            ]
            until_ns, setting = span.time_ns(at + step), span.timing.setting
            counts = tuple(tuple(None if sample == MISSING else sample for sample in piece) for piece in pieces)
            yield TracePiece(time=times.to_datetime(span.time_ns(at)), samples=counts, swings=tuple(swings))


def _mean(samples: list[int], default: float = 0) -> float:
    present = [sample for sample in samples if sample != MISSING]
    return sum(present) / len(present) if present else default

"""What a board is sensing now, for a tap test."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from recorder_shared.kernels import FULL_SCALE, MISSING
from recorder_shared.waveform import CHUNK_FRAMES
from recorder_sync.instrument.setup import Setup
from recorder_sync.recorders.link.ring import Stretch, live_stretch
from recorder_sync.recorders.link.session import Session, UnreadableError

_LINE_S = 0.1
_BAR_WIDTH = 12  # a character for each factor of four
_FOLLOWING = 0.1  # of the way, for the offset in each line


@dataclass(frozen=True)
class Moment:
    time_ns: int
    samples: list[list[int | None]]  # by channel
    swings: list[int | None]  # each channel's furthest from its offset, with the sign


def newest_frames(session: Session, setup: Setup, frames: int) -> Stretch | None:
    try:
        return live_stretch(session.trace(frames), setup)
    except UnreadableError:
        return None


def follow(session: Session, first: Stretch) -> Iterator[Moment]:
    """Each tenth of a second once. What a slow link has missed is skipped, which the times show."""
    step = max(round(_LINE_S * first.setup.rate_hz), 1)
    offsets = [_mean(list(samples)) for samples in first.samples]
    until_ns, setting = first.end_ns, first.span.timing.setting
    while True:
        time.sleep(_LINE_S)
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
            offsets = [old + _FOLLOWING * (_mean(piece, old) - old) for piece, old in zip(pieces, offsets, strict=True)]
            until_ns, setting = span.time_ns(at + step), span.timing.setting
            samples = [[None if sample == MISSING else sample for sample in piece] for piece in pieces]
            yield Moment(span.time_ns(at), samples, swings)


def _mean(samples: list[int], default: float = 0) -> float:
    present = [sample for sample in samples if sample != MISSING]
    return sum(present) / len(present) if present else default


def bar(swing: int | None) -> str:
    if swing is None:
        return f"{'gap':>9} {'':{_BAR_WIDTH}}"
    length = round(_BAR_WIDTH * math.log(max(abs(swing), 1), 2 * FULL_SCALE))
    return f"{swing:+9d} {'#' * length:{_BAR_WIDTH}}"

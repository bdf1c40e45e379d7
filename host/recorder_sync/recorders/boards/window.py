"""Takes a time window out of a board's continuous ring, over its link or from its card."""

from collections.abc import Sequence
from pathlib import Path

import obspy

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import write_durably
from recorder_sync.network.folder import Network
from recorder_sync.network.waveforms import to_miniseed, to_stream
from recorder_sync.recorders.boards.attached import Address
from recorder_sync.recorders.boards.card import open_card
from recorder_sync.recorders.boards.results import RingWindow, WindowStretch
from recorder_sync.recorders.link.checkup import check_up
from recorder_sync.recorders.link.ring import Stretch, fetch_window

_NEGLIGIBLE_NS = times.SECOND_NS // 100


def take_window(
    source: Address | Path, network: Network, start_ns: int, seconds: float, output: Path | None, reporter: Reporter
) -> RingWindow:
    """Returns the window from a board at an address or from a card at a path, and writes it to `output` if given.

    It warns if part of the window is missing, and raises RecorderSyncError if all of it is.
    """
    end_ns = start_ns + round(seconds * 1e9)
    stretches = _stretches(source, network, start_ns, end_ns, reporter)
    stream = obspy.Stream([trace for each in stretches for trace in to_stream(each.setup, each.span, each.samples)])
    if not stream:
        raise RecorderSyncError(f"the ring holds nothing of {times.dates(start_ns, end_ns)}")
    if output:
        write_durably(output, b"".join(to_miniseed(each.setup, each.span, each.samples) for each in stretches))
    held_ns = sum(min(each.end_ns, end_ns) - max(each.span.start_ns, start_ns) for each in stretches)
    if held_ns < end_ns - start_ns - _NEGLIGIBLE_NS:
        reporter.warn(f"the ring holds only {held_ns / 1e9:.2f} s of the {seconds:g}")
    return RingWindow(output=output, stretches=tuple(map(_described, stretches)), _stream=stream)


def _stretches(
    source: Address | Path, network: Network, start_ns: int, end_ns: int, reporter: Reporter
) -> Sequence[Stretch]:
    if isinstance(source, Path):
        with open_card(source) as card:
            return card.ring(network, reporter).window(start_ns, end_ns)
    with source.call() as (session, status):
        check_up(session, network.store.log, status.serial, None, reporter)  # its clock check may date the samples
        return fetch_window(session, network, start_ns, end_ns, reporter)


def _described(stretch: Stretch) -> WindowStretch:
    start, end = times.to_datetime(stretch.span.start_ns), times.to_datetime(stretch.end_ns)
    return WindowStretch(start=start, end=end, clock=stretch.clock.result())

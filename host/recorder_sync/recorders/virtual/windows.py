"""Takes windows out of the files that a virtual recorder has played, as a card's ring would give them."""

from array import array
from functools import partial

from recorder_shared import timing
from recorder_shared.summary import Span
from recorder_sync.network.clock import quality
from recorder_sync.network.folder import Network
from recorder_sync.recorders.link.ring import Stretch
from recorder_sync.recorders.virtual.plans import Plan
from recorder_sync.recorders.virtual.process import Boot
from recorder_sync.recorders.windows import take_windows


def take_played_windows(network: Network, plan: Plan) -> int:
    """Stores the windows that are wanted of a plan's samples, and returns how many there were."""
    stored = 0
    for boot in (each for each in plan.boots if not each.sensors):  # otherwise its frames are not yet counts
        whole = _span(boot, 0, len(boot.frames))
        span_ns = whole.start_ns, whole.time_ns(whole.frames)
        stored += take_windows(network, plan.serial, boot.setup, span_ns, partial(_cut, boot))
    return stored


def _cut(boot: Boot, start_ns: int, end_ns: int) -> list[Stretch]:
    first, end = (
        min(max(round((each - boot.start_ns) * boot.setup.rate_hz / 1e9), 0), len(boot.frames))
        for each in (start_ns, end_ns)
    )
    if end - first < boot.setup.settings["sta_s"] * boot.setup.rate_hz:
        return []
    span = _span(boot, first, end)
    samples = [array("i", channel.tobytes()) for channel in boot.frames[first:end].T]
    return [Stretch(boot.setup, span, quality(span.timing), samples)]


def _span(boot: Boot, first: int, end: int) -> Span:
    span = Span()
    span.config_id, span.rate_microhz = boot.setup.config.id, boot.setup.config.rate_microhz
    span.timing = timing.Timing(boot.clock[0], 0, boot.clock[1], 0, 0)
    span.start_ns = boot.start_ns
    span.start_ns, span.frames = span.time_ns(first), end - first
    return span

"""Names the flaws of exported shaking, in its files and in warnings."""

from collections import defaultdict

from recorder_sync.base.progress import Reporter
from recorder_sync.base.words import counted
from recorder_sync.instrument.channel_codes import briefly
from recorder_sync.shaking.measured import Accelerogram, ChannelMeasures, Flaw

_MEANINGS = {
    Flaw.CLIPPED: "clipped, so the true shaking may have been stronger",
    Flaw.GAP: "with lost samples, so the true shaking may have been stronger",
    Flaw.CUT_SHORT: "cut short while the ground shook, so the true shaking may have been stronger",
    Flaw.PULSE: "with a calibration pulse, so the true shaking may have been weaker",
    Flaw.DEAD: "dead, and so without values",
    Flaw.NO_RESPONSE: "without a response, and so without values",
    Flaw.NO_WAVEFORM: "without a waveform, and so without values",
}
_MENDED = "with a lone spike, which was mended"
_GLITCH = "with a few wild samples and no other motion, which is probably a glitch"


def flaw_names(channel: Accelerogram | ChannelMeasures) -> list[str]:
    """Returns the names that a file gives to the channel's flaws."""
    others = {"spike_mended": channel.spikes_mended, "glitch": channel.is_glitch}
    return [*map(str, channel.flaws), *(name for name, is_so in others.items() if is_so)]


class FlawTally:
    """Gathers an export's flaws, so that each kind is warned of once however many records have it."""

    def __init__(self) -> None:
        self._channel_ids: dict[str, list[str]] = defaultdict(list)

    def add(self, channel_id: str, channel: Accelerogram | ChannelMeasures) -> None:
        for flaw in channel.flaws:
            self._channel_ids[_MEANINGS[flaw]].append(channel_id)
        if channel.spikes_mended:
            self._channel_ids[_MENDED].append(channel_id)
        if channel.is_glitch:
            self._channel_ids[_GLITCH].append(channel_id)

    def warn(self, reporter: Reporter) -> None:
        for meaning, channel_ids in self._channel_ids.items():
            reporter.warn(f"{counted(len(channel_ids), 'trace')} {meaning}: {briefly(channel_ids)}")

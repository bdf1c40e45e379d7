"""Makes the new epochs for a sensor that has been swapped, from any description of its response."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.calibration.sweep import Sweep
from recorder_sync.instrument.imported import ImportedResponses
from recorder_sync.instrument.parts import ResponseParts
from recorder_sync.instrument.response import Epoch
from recorder_sync.network.epochs import NewEpoch
from recorder_sync.network.folder import Network


@dataclass(frozen=True, kw_only=True)
class Swap:
    """What the user says of the new sensor, apart from its response."""

    start_ns: int
    end_ns: int | None
    pulse_m_s2: float | None
    reversed: bool
    note: str | None  # None keeps the note that says where the response came from

    def __post_init__(self) -> None:
        if self.end_ns is not None and self.end_ns <= self.start_ns:
            raise RecorderSyncError(f"the epoch {times.dates(self.start_ns, self.end_ns)} ends before it starts")

    def epochs(self, channel_id: str, response: ResponseParts | Sweep | ImportedResponses) -> list[NewEpoch]:
        """Returns the channel's new epochs. Only an inventory can give more than one."""
        if isinstance(response, ImportedResponses):
            found = response.epochs(channel_id, self.start_ns, self.end_ns)
        elif isinstance(response, Sweep):
            found = [Epoch(response.response, self.start_ns, self.end_ns, note=f"swept: {response.file_name}")]
        elif response.natural_hz is None and response.damping is None and response.motion is None:
            raise RecorderSyncError("give --natural-hz and --damping; or for a sensor with a flat response, --motion")
        else:
            whole = response.multiplied_out(NewEpoch.place(channel_id))
            found = [Epoch(whole, self.start_ns, self.end_ns)]
        parts = response if isinstance(response, ResponseParts) else None
        return [NewEpoch(channel_id, self._annotated(each), parts) for each in found]

    def _annotated(self, epoch: Epoch) -> Epoch:
        return replace(epoch, pulse_m_s2=self.pulse_m_s2, reversed=self.reversed, note=self.note or epoch.note)


def refuse_overlaps(network: Network, epochs: Sequence[NewEpoch]) -> None:
    """Raises RecorderSyncError if a new epoch would cut into a later one. It may end only the one that was running."""
    for new in epochs:
        for old in network.file.epochs.get(new.channel_id, []):
            if old.overlaps(new.epoch) and old.span.start_ns >= new.epoch.span.start_ns:
                raise RecorderSyncError(
                    f"{new.channel_id}: the new epoch, {new.epoch.dates()}, overlaps that of {old.dates()};"
                    " give an earlier --end, or --replace"
                )

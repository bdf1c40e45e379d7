"""Makes the new epochs for a sensor that has been swapped, from any description of its response."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.calibration.amendment import amended
from recorder_sync.calibration.sweep import Sweep
from recorder_sync.files.fields import Fields
from recorder_sync.instrument import plausibility
from recorder_sync.instrument.parts import ResponseParts
from recorder_sync.instrument.response import Epoch
from recorder_sync.network.epochs import NewEpoch
from recorder_sync.network.folder import Network
from recorder_sync.network.stations.imported import ImportedResponses
from recorder_sync.network.stations.model import Remark, warn_of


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

    def epochs(
        self, network: Network, channel_id: str, response: ResponseParts | Sweep | ImportedResponses
    ) -> list[NewEpoch]:
        """Returns the channel's new epochs. Only an inventory can give more than one."""
        if isinstance(response, ImportedResponses):
            found = response.epochs(channel_id, self.start_ns, self.end_ns)
        elif isinstance(response, Sweep):
            found = [Epoch(response.response, self.start_ns, self.end_ns, note=f"swept: {response.file_name}")]
        elif not response.is_whole:
            return [self._amended(network, channel_id, response)]
        else:
            whole = response.multiplied_out(NewEpoch.place(channel_id))
            found = [Epoch(whole, self.start_ns, self.end_ns)]
        parts = response.to_table() if isinstance(response, ResponseParts) else None
        return [NewEpoch(channel_id, self._annotated(each), parts) for each in found]

    def _amended(self, network: Network, channel_id: str, parts: ResponseParts) -> NewEpoch:
        """Continues the epoch that is running at the start, with only what the user gave changed."""
        place = NewEpoch.place(channel_id)
        running = network.file.epoch(channel_id, self.start_ns)
        if not (old := running or network.file.epoch(channel_id, self.start_ns - 1)):
            raise RecorderSyncError(
                f"{channel_id}: has no epoch at {times.iso(self.start_ns)} whose other parts could be kept; give the"
                " sensitivity with --natural-hz and --damping, or for a sensor with a flat response, with --motion"
            )
        if not (parts.to_table() or self.pulse_m_s2 or self.reversed):
            raise RecorderSyncError(f"{place}: give at least one part of the response")
        keys = amended(network.file.metadata.typed[channel_id, old.start_ns], parts, place)
        new = replace(
            old,
            response=Epoch.from_table(Fields(keys, place)).response,
            start_ns=self.start_ns,
            end_ns=running.end_ns if running and self.end_ns is None else self.end_ns,
            pulse_m_s2=self.pulse_m_s2 or old.pulse_m_s2,
            reversed=self.reversed or old.reversed,
            note=old.note if self.note is None else self.note,
        )
        return NewEpoch(channel_id, new, keys)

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


def warn_of_doubts(epochs: Sequence[NewEpoch], reporter: Reporter) -> None:
    """What a user types is used even if it is implausible, since it is the way to overrule a refusal."""
    remarks = []
    for new in epochs:
        try:
            conflict = plausibility.check_against_code(new.epoch.response, new.channel_id)
        except ValueError as error:
            conflict = str(error)
        if doubt := plausibility.doubt_about_gain(new.epoch.response) or conflict:
            remarks.append(Remark(new.channel_id, f"check the new response, as {doubt}"))
    warn_of(remarks, "", reporter)

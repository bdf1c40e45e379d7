"""Takes a channel's new epochs, for `instrument swap`, from any file of metadata or from an ObsPy Inventory."""

from dataclasses import replace
from pathlib import Path

from recorder_sync.base import times
from recorder_sync.base.dated import Span
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.header import quoted
from recorder_sync.instrument import plausibility
from recorder_sync.instrument.response import Epoch
from recorder_sync.network.stations.model import ChannelEpoch, warn_of
from recorder_sync.network.stations.reader import Source, name_of, read_metadata


class ImportedResponses:
    """The responses in a file or an ObsPy Inventory. With `source_id`, every channel takes that channel's response."""

    def __init__(self, source: Source, source_id: str | None, reporter: Reporter) -> None:
        self._source_id, self._reporter = source_id, reporter
        self._place = name_of(source)
        self._name = source.name if isinstance(source, Path) else self._place
        self._metadata = read_metadata(source, reporter)

    def epochs(self, channel_id: str, start_ns: int, end_ns: int | None) -> list[Epoch]:
        """Returns a channel's epochs between these times, the first of which must begin at `start_ns`.

        Entries keep their own dates. The exception is a lone entry under another id, as in a maker's catalogue, which
        serves for the whole time.
        """
        source_id, asked = self._source_of(channel_id), ChannelEpoch(start_ns=start_ns, end_ns=end_ns).span
        epochs, listed = self._metadata.epochs.get(source_id, []), self._metadata.channels.get(source_id, [])
        is_lone = source_id != channel_id and len(listed or epochs) == 1
        span = (listed or epochs)[0].span if is_lone else asked
        if cause := next((each.no_response for each in listed if each.no_response and each.touches(span)), None):
            raise RecorderSyncError(f"{self._place}: {source_id}: {cause}")
        remarks = [each for each in self._metadata.remarks if each.subject_id == source_id and not each.is_of_place]
        warn_of((each for each in remarks if each.touches(span)), self._place, self._reporter)
        found = [
            each.during(asked if is_lone else Span(max(each.span[0], asked[0]), min(each.span[1], asked[1])))
            for each in epochs
            if each.touches(span)
        ]
        if not found or found[0].start_ns != start_ns:
            dates = times.dates(start_ns, found[0].start_ns if found else end_ns)
            raise RecorderSyncError(f"{self._place}: {source_id} has no epoch from {dates}")
        for each in found if source_id != channel_id else ():
            self._check_code(channel_id, each)
        return [replace(each, note=f"{source_id} of {self._name}") for each in found]

    def _source_of(self, channel_id: str) -> str:
        listed = self._metadata.channel_ids
        wanted = self._source_id or (listed[0] if len(listed) == 1 else channel_id)
        if wanted not in listed:
            others = f", only {quoted(listed)}; name one with --from" if listed else ""
            raise RecorderSyncError(f"{self._place}: has no channel {wanted}{others}")
        return wanted

    def _check_code(self, channel_id: str, epoch: Epoch) -> None:
        try:
            if remark := plausibility.check_against_code(epoch.response, channel_id):
                self._reporter.warn(f"{channel_id}: {remark}")
        except ValueError as error:
            raise RecorderSyncError(f"{channel_id}: {error}") from None

"""Takes a channel's new epochs from a StationXML, RESP or dataless SEED file, or from an ObsPy Inventory."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.seismic import read_with_obspy
from recorder_sync.files.tables.header import quoted
from recorder_sync.instrument.response import Epoch
from recorder_sync.instrument.stages import reduce_response

if TYPE_CHECKING:
    from obspy import Inventory

_USUAL_RATE_HZ = 100.0


class ImportedResponses:
    """The responses in a file or an ObsPy Inventory. With `source_id`, every channel takes that channel's response."""

    def __init__(self, inventory: "Path | Inventory", source_id: str | None, reporter: Reporter) -> None:
        import obspy

        self._source_id, self._reporter = source_id, reporter
        self._place = self._name = "the inventory"
        if isinstance(inventory, Path):
            self._place, self._name = str(inventory), inventory.name
            inventory = read_with_obspy(obspy.read_inventory, inventory, "a response", reporter)
        self._channels: dict[str, list[Any]] = {}
        for network in inventory:
            for station in network:
                for channel in station:
                    parts = network.code, station.code, channel.location_code, channel.code
                    self._channels.setdefault(".".join(parts), []).append(channel)

    def epochs(self, channel_id: str, start_ns: int, end_ns: int | None) -> list[Epoch]:
        """Returns a channel's epochs between these times, the first of which must begin at `start_ns`.

        Entries keep their own dates. The exception is a lone entry under another id, as in a maker's catalogue, which
        serves for the whole time.
        """
        wanted = self._source_id or channel_id
        if not self._source_id and wanted not in self._channels and len(self._channels) == 1:
            (wanted,) = self._channels
        if wanted not in self._channels:
            listed = f", only {quoted(list(self._channels))}; name one with --from" if self._channels else ""
            raise RecorderSyncError(f"{self._place}: has no channel {wanted}{listed}")
        channels = self._channels[wanted]
        if wanted != channel_id and len(channels) == 1:
            return [replace(self._epoch(wanted, channels[0]), start_ns=start_ns, end_ns=end_ns)]
        found: list[Epoch] = []
        for channel in sorted(channels, key=lambda each: each.start_date.ns if each.start_date else -(2**63)):
            first = max(start_ns, channel.start_date.ns if channel.start_date else start_ns)
            ends = [ns for ns in (end_ns, channel.end_date.ns if channel.end_date else None) if ns is not None]
            last = min(filter(times.is_storable, ends), default=None)  # SEED ends an open epoch in 2599
            if last is None or first < last:
                found.append(replace(self._epoch(wanted, channel), start_ns=first, end_ns=last))
                if len(found) > 1 and found[-2].overlaps(found[-1]):
                    dates = f"{found[-2].dates()}, and {found[-1].dates()}"
                    raise RecorderSyncError(f"{self._place}: {wanted} has overlapping epochs: {dates}")
        if not found or found[0].start_ns != start_ns:
            dates = times.dates(start_ns, found[0].start_ns if found else end_ns)
            raise RecorderSyncError(f"{self._place}: {wanted} has no epoch from {dates}")
        return found

    def _epoch(self, source_id: str, channel: Any) -> Epoch:
        try:
            response, remarks = reduce_response(channel.response, float(channel.sample_rate or _USUAL_RATE_HZ))
        except ValueError as error:
            raise RecorderSyncError(f"{self._place}: {source_id}: {error}") from None
        if response.sensitivity == 1:
            raise RecorderSyncError(f"{self._place}: {source_id}: its sensitivity of 1 is a placeholder")
        stages = channel.response.response_stages
        if stages and not (stages[-1].output_units or "count").lower().startswith(("count", "du", "digital")):
            raise RecorderSyncError(
                f"{self._place}: {source_id}: its response ends in '{stages[-1].output_units}', not in counts;"
                " it needs the recorder's stages too"
            )
        if not response.poles and not response.zeros:
            remarks.append("only a sensitivity is given, so the response is taken as flat")
        for remark in remarks:
            self._reporter.warn(f"{self._place}: {source_id}: {remark}")
        return Epoch(response, note=f"{source_id} of {self._name}")

"""Records as one miniSEED file, such as all the waveforms of an event."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.durable import write_durably
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.output.export.timeline import Timeline, as_miniseed, check_codes, nominal_rate_hz, true_traces


def write_miniseed(path: Path, network: Network, records: Sequence[Record]) -> None:
    """Writes each sample once, although records overlap."""
    check_codes(records)
    timelines: dict[str, Timeline] = defaultdict(Timeline)
    traces = [
        added
        for record in sorted(records, key=lambda record: record.summary.start_ns)
        for trace in true_traces(network, record)
        for added in timelines[trace.id].add(trace, nominal_rate_hz(record))
    ]
    if not traces:
        raise RecorderSyncError(f"{path}: is not written, because there is no waveform among what was chosen")
    write_durably(path, as_miniseed(sorted(traces, key=lambda trace: trace.id)))

"""miniSEED in SeisComP's data structure: a file for each channel and day. An archive is only ever added to."""

import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import obspy

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import file_name, write_durably
from recorder_sync.files.seismic import read_with_obspy
from recorder_sync.network.folder import Network
from recorder_sync.network.store import Record

_DAY_S = 86400


def write_sds(folder: Path, network: Network, records: Sequence[Record], reporter: Reporter) -> int:
    """Returns how many files gained samples."""
    for description in {record.setup.description for record in records}:
        codes = (description.network, 2), (description.station, 5), (description.location, 2)
        if any(len(code) > most for code, most in (*codes, *((each.code, 3) for each in description.channels))):
            raise RecorderSyncError(f"{description.channel_id(0)}: miniSEED has room for codes such as XX.ABCDE.00.HHZ")
    written = set()
    in_order = sorted(records, key=lambda record: (record.recorder, record.summary.start_ns))
    days = groupby(in_order, lambda record: (record.recorder, record.summary.start_ns // 10**9 // _DAY_S))
    for (recorder, _), found in days:
        reporter.progress(f"writing the waveforms of {recorder}")
        by_file: dict[Path, list[Any]] = {}
        for trace in _by_day(trace for record in found for trace in _traces(network, record, reporter)):
            by_file.setdefault(folder / _path(trace), []).append(trace)
        written |= {path for path, traces in by_file.items() if _add(path, traces, reporter)}
    return len(written)


def _traces(network: Network, record: Record, reporter: Reporter) -> list[Any]:
    if not record.waveform_file:
        return []
    try:
        return list(read_with_obspy(obspy.read, network.folder / record.waveform_file, "miniSEED", reporter))
    except RecorderSyncError as error:
        reporter.warn(f"{error}; it is left out")
        return []


def _part(trace: Any, first: int, end: int) -> Any:
    part = obspy.Trace(trace.data[first:end], trace.stats)
    part.stats.npts, part.stats.starttime = len(part.data), trace.stats.starttime + first * trace.stats.delta
    return part


def _by_day(traces: Iterable[Any]) -> Iterator[Any]:
    for trace in traces:
        start = trace.stats.starttime
        today = int((trace.times() < obspy.UTCDateTime(start.date) + _DAY_S - start - 1e-7).sum())
        yield from (_part(trace, *ends) for ends in ((0, today), (today, len(trace))) if ends[1] > ends[0])


def _path(trace: Any) -> Path:
    stats, day = trace.stats, trace.stats.starttime
    parts = (
        str(day.year),
        stats.network,
        stats.station,
        f"{stats.channel}.D",
        f"{trace.id}.D.{day.year}.{day.julday:03}",
    )
    return Path(*map(file_name, parts[:-1]), file_name(f"_{parts[-1]}")[1:])


def _add(path: Path, traces: Sequence[Any], reporter: Reporter) -> bool:
    """Only the samples that the file lacks: records overlap, and an export may be repeated."""
    before = path.read_bytes() if path.exists() else b""
    held = read_with_obspy(obspy.read, path, "miniSEED", reporter) if before else []
    spans = [(each.stats.starttime, each.stats.endtime) for each in held]
    added = io.BytesIO()
    for trace in traces:
        start, half_s, seconds = trace.stats.starttime, trace.stats.delta / 2, trace.times()
        is_new = seconds >= 0
        for first, last in spans:
            is_new &= (seconds < first - start - half_s) | (seconds > last - start + half_s)
        at = 0
        for wanted, run in groupby(is_new.tolist()):
            first_at, at = at, at + len(list(run))
            if wanted:
                _part(trace, first_at, at).write(added, format="MSEED")
        spans.append((start, trace.stats.endtime))
    if added.tell():
        write_durably(path, before + added.getvalue())
    return bool(added.tell())

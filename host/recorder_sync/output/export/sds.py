"""miniSEED in SeisComP's data structure: a file for each channel and day. An archive is only ever added to."""

import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import obspy

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.base.times import SECOND_NS
from recorder_sync.files.durable import file_name, write_durably
from recorder_sync.files.seismic import read_with_obspy
from recorder_sync.instrument.setup import Description
from recorder_sync.network.folder import Network
from recorder_sync.network.store import Record

_DAY_S = 86400


def write_sds(folder: Path, network: Network, records: Sequence[Record], reporter: Reporter) -> int:
    """Adds the records' samples to the archive in a folder, and returns how many of its files gained samples."""
    for description in {record.setup.description for record in records}:
        _check_codes(description)
    written = set()
    in_order = sorted(records, key=lambda record: (record.recorder, record.summary.start_ns))
    days = groupby(in_order, lambda record: (record.recorder, record.summary.start_ns // SECOND_NS // _DAY_S))
    for (recorder, _), found in days:
        reporter.progress(f"writing the waveforms of {recorder}")
        by_file: dict[Path, list[obspy.Trace]] = {}
        for trace in _by_day(trace for record in found for trace in _traces(network, record, reporter)):
            by_file.setdefault(folder / _path(trace), []).append(trace)
        written |= {path for path, traces in by_file.items() if _add(path, traces, reporter)}
    return len(written)


def _check_codes(description: Description) -> None:
    codes = (description.network, 2), (description.station, 5), (description.location, 2)
    if any(len(code) > most for code, most in (*codes, *((each.code, 3) for each in description.channels))):
        raise RecorderSyncError(f"{description.channel_id(0)}: miniSEED has room for codes such as XX.ABCDE.00.HHZ")


def _traces(network: Network, record: Record, reporter: Reporter) -> list[obspy.Trace]:
    if not record.waveform_file:
        return []
    try:
        return list(read_with_obspy(obspy.read, network.folder / record.waveform_file, "miniSEED", reporter))
    except RecorderSyncError as error:
        reporter.warn(f"{error}; it is left out")
        return []


def _part(trace: obspy.Trace, first: int, end: int) -> obspy.Trace:
    """Returns the samples from `first` up to, but not including, `end`."""
    part = obspy.Trace(trace.data[first:end], trace.stats)
    part.stats.npts, part.stats.starttime = len(part.data), trace.stats.starttime + first * trace.stats.delta
    return part


def _by_day(traces: Iterable[obspy.Trace]) -> Iterator[obspy.Trace]:
    """Splits each trace that crosses midnight in two."""
    for trace in traces:
        start = trace.stats.starttime
        today = int((trace.times() < obspy.UTCDateTime(start.date) + _DAY_S - start - 1e-7).sum())
        yield from (_part(trace, first, end) for first, end in ((0, today), (today, len(trace))) if end > first)


def _path(trace: obspy.Trace) -> Path:
    """Returns YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY."""
    stats, day = trace.stats, trace.stats.starttime
    folders = map(file_name, (str(day.year), stats.network, stats.station, f"{stats.channel}.D"))
    # Without a network code the name starts with a dot, which `file_name` would replace.
    return Path(*folders, file_name(f"_{trace.id}.D.{day.year}.{day.julday:03}").removeprefix("_"))


def _add(path: Path, traces: Sequence[obspy.Trace], reporter: Reporter) -> bool:
    """Appends the samples that a file lacks, and returns whether there were any.

    It may hold some already, because records overlap and an export may be repeated.
    """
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

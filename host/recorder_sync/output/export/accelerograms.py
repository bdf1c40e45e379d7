"""Corrected accelerograms in a folder, as PEER NGA .AT2 files or as CSV."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from recorder_shared import VERSION
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import file_name, write_durably
from recorder_sync.files.tables.write import write_csv
from recorder_sync.instrument.units import G_M_S2
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.output.export.flaws import FlawTally, flaw_names
from recorder_sync.shaking.accelerograms import accelerograms
from recorder_sync.shaking.measured import Accelerogram

_VALUES_A_LINE = 5


def write_at2(folder: Path, network: Network, records: Sequence[Record], reporter: Reporter) -> int:
    """Writes a file for each channel that has an accelerogram, and returns their number."""
    files = 0
    for record, found in _with_values(folder, network, records, reporter):
        for channel_id, each in found.items():
            write_durably(folder / _name(channel_id, record, "AT2"), _at2_text(channel_id, each).encode("ascii"))
            files += 1
    return files


def write_accelerogram_tables(folder: Path, network: Network, records: Sequence[Record], reporter: Reporter) -> int:
    """Writes a file for each record, with a column for each channel, and returns their number."""
    files = 0
    for record, found in _with_values(folder, network, records, reporter):
        names = (f"{each.channel}_g" + "".join(f" {name}" for name in flaw_names(each)) for each in found.values())
        columns = [np.round(each.acceleration_m_s2 / G_M_S2, 12) for each in found.values()]
        times_s = np.round(np.arange(len(columns[0])) / record.setup.rate_hz, 7)
        description = record.setup.description
        path = folder / _name(f"{description.station_id}.{description.location}", record, "csv")
        write_csv(path, ["time_s", *names], np.column_stack((times_s, *columns)).tolist())
        files += 1
    return files


def _with_values(
    folder: Path, network: Network, records: Sequence[Record], reporter: Reporter
) -> Iterator[tuple[Record, dict[str, Accelerogram]]]:
    """Yields each record that has accelerograms, with those by their channels' ids. It then warns of all flaws."""
    tally, has_any = FlawTally(), False
    for record in records:
        reporter.progress(f"correcting {record.setup.description.station_id} at {times.iso(record.summary.start_ns)}")
        found = {}
        for index, each in enumerate(accelerograms(network, record)):
            tally.add(channel_id := record.setup.description.channel_id(index), each)
            if len(each.acceleration_m_s2):
                found[channel_id] = each
        if found:
            has_any = True
            yield record, found
    tally.warn(reporter)
    if not has_any:
        raise RecorderSyncError(f"{folder}: is not written, because there is no accelerogram among what was chosen")


def _name(owner: str, record: Record, suffix: str) -> str:
    return file_name(f"{owner}.{times.to_datetime(record.summary.start_ns):%Y%m%dT%H%M%S}.{record.id}.{suffix}")


def _at2_text(channel_id: str, found: Accelerogram) -> str:
    """Readers take the second line as four fields, and the last two word for word. Only the first is free."""
    start, (low_hz, high_hz) = times.to_datetime(found.start_ns), found.band_hz
    flaws = " ".join(flaw_names(found)).upper() or "NONE"
    values = [f"{each:15.7E}" for each in np.round(found.acceleration_m_s2 / G_M_S2, 30).tolist()]
    lines = [
        f"RECORDER-SYNC {VERSION} CORRECTED RECORD; BAND {low_hz:.3g} TO {high_hz:.4g} HZ; FLAWS: {flaws}",
        f"{times.iso(found.start_ns)}, {start.month}/{start.day}/{start.year}, {file_name(channel_id)}, "
        + _direction(found),
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS= {len(values):6d}, DT= {1 / found.rate_hz:7.7g} SEC",
        *("".join(values[at : at + _VALUES_A_LINE]) for at in range(0, len(values), _VALUES_A_LINE)),
    ]
    return "\n".join(lines) + "\n"


def _direction(found: Accelerogram) -> str:
    """As PEER gives it: UP or DWN, or an azimuth in which north is 360. A channel's code stands for an unknown one."""
    if found.vertical:
        return "DWN" if (found.dip_deg or 0) > 0 else "UP"
    return file_name(found.channel) if found.azimuth_deg is None else str(round(found.azimuth_deg) or 360)

"""Response spectra as one CSV table, with a row for each record, component and period."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.base.rounding import significant
from recorder_sync.files.tables.write import write_csv
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.output.export.flaws import FlawTally, flaw_names
from recorder_sync.shaking.measured import Measures
from recorder_sync.shaking.measuring import measure

_HEADER = ("network", "station", "location", "start", "record", "component", "damping", "period_s", "psa_g", "flaws")


def write_spectra(
    path: Path,
    network: Network,
    records: Sequence[Record],
    periods_s: Sequence[float],
    damping: float,
    reporter: Reporter,
) -> None:
    """A value that cannot be known leaves an empty cell, and the row's flaws say why."""
    if not records:
        raise RecorderSyncError(f"{path}: is not written, because there is no record among what was chosen")
    tally, rows = FlawTally(), []
    for record in records:
        description, start = record.setup.description, times.iso(record.summary.start_ns)
        reporter.progress(f"measuring {description.station_id} at {start}")
        found = measure(network, record, periods_s, damping)
        for index, channel in enumerate(found.channels):
            tally.add(description.channel_id(index), channel)
        whose = description.network, description.station, description.location, start, record.id
        rows += [(*whose, *row) for row in _rows(found)]
    write_csv(path, _HEADER, rows)
    tally.warn(reporter)


def _rows(found: Measures) -> Iterator[tuple[str, float, float, float | None, str]]:
    components = [(each.channel, each.psa_g, flaw_names(each), each.band_hz is not None) for each in found.channels]
    if found.rotd50_g:
        flaws = dict.fromkeys(name for each in found.channels if not each.vertical for name in flaw_names(each))
        components.append(("RotD50", found.rotd50_g, list(flaws), True))
    for component, spectrum_g, names, has_band in components:
        for period_s, psa_g in zip(found.periods_s, spectrum_g, strict=True):
            why_empty = ["out_of_band"] if has_band and psa_g is None else []
            yield component, found.damping, period_s, significant(psa_g), " ".join(names + why_empty)

"""Works out each recorder's entry from the rows of a station sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.channel_codes import board_channels


@dataclass(frozen=True)
class RecorderRow:
    """What one row of a sheet says about a recorder."""

    place: str
    station_id: str
    channel_ids: list[str]
    serial: str
    url: str
    has_ended: bool


def recorders_of(rows: Sequence[RecorderRow], reporter: Reporter) -> list[dict[str, object]]:
    for row in rows:
        if row.url and not row.serial:
            reporter.warn(f"{row.place}: a recorder without a serial is not listed; `pull {row.url}` adds it")
    return [_entry(serial, rows, reporter) for serial in dict.fromkeys(row.serial for row in rows if row.serial)]


def board_serial(cell: str) -> str:
    """USB shows a Pico's serial in capitals, but the board itself uses small letters."""
    return cell.lower() if re.fullmatch("[0-9A-F]{16}", cell) else cell


def _entry(serial: str, rows: Sequence[RecorderRow], reporter: Reporter) -> dict[str, object]:
    """Returns a recorder's entry, with the channels that the sheet gives it today."""
    named = [row for row in rows if row.serial == serial]
    own = [row for row in named if not row.has_ended]
    if elsewhere := next((row for row in own if row.station_id != own[0].station_id), None):
        raise RecorderSyncError(f"{elsewhere.place}: {serial} is at {own[0].station_id} on an earlier line")
    url = next((row.url for row in [*own, *reversed(named)] if row.url), "")
    entry: dict[str, object] = {"serial": serial} | ({"url": url} if url else {})
    # People often write a serial on only the first of its station's rows.
    station_id = (own or named)[-1].station_id
    current = [row for row in rows if row.station_id == station_id and not row.has_ended]
    is_alone = all(row.serial in ("", serial) for row in rows if row.station_id == station_id)
    for chosen in (current if is_alone else own, own):
        if channels := board_channels(each for row in chosen for each in row.channel_ids):
            return entry | {"channels": channels}
    if own:
        reporter.warn(
            f"{own[0].place}: a board records up to three channels of one sensor; list the `channels` of {serial}"
            " in its [[recorder]] before you flash it"
        )
    return entry

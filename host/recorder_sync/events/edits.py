"""Checks people's edits as they typed them, and applies them."""

import math
import re
from collections.abc import Sequence
from typing import Any

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.events.review import in_force, review_of
from recorder_sync.events.settle import corrected_picks, settle
from recorder_sync.network.catalogue import Entry
from recorder_sync.network.folder import Network

NewEdit = tuple[str, dict[str, Any]]

_DAY_NS = 86400 * times.SECOND_NS
_NEAR_NS = 600 * times.SECOND_NS


class Editor:
    def __init__(self, network: Network, entry: Entry) -> None:
        self._network, self._entry = network, entry

    def pick(self, name: str, written: str) -> NewEdit:
        station, _, phase = name.rpartition(":")
        if not station or phase.upper() not in ("P", "S"):
            raise RecorderSyncError(f"--pick {name}: write STA:P=TIME or STA:S=TIME")
        detail = {"station": self._station_id(station), "phase": phase.upper()}
        if written.lower() != "none":
            return "pick", detail | {"time_ns": self._time_ns(written, f"--pick {name}")}
        if not any((each.station_id, each.phase) == (*detail.values(),) for each in self._entry.origin.picks):
            raise RecorderSyncError(f"--pick {name}: the event has no such pick")
        return "pick", detail | {"time_ns": None}

    def duration(self, station: str, written: str) -> NewEdit:
        duration_s = _number(written, f"--duration {station}: the duration in s", 1, 36_000)
        return "duration", {"station": self._reached(station), "duration_s": duration_s}

    def exclusion(self, name: str) -> NewEdit:
        station, _, part = name.partition(":")
        station_id = self._reached(station)
        descriptions = [setup.description for _, setup in self._network.store.setups()]
        channels = {channel.code for each in descriptions if each.station_id == station_id for channel in each.channels}
        parts = {each.upper(): each for each in ("", "ML", "MD", *sorted(channels))}
        if part.upper() not in parts:
            raise RecorderSyncError(
                f"--exclude {name}: after the colon comes one of {', '.join(filter(None, parts.values()))}"
            )
        return "exclude", {"station": station_id, "part": parts[part.upper()]}

    def origin(self, written: str) -> NewEdit:
        parts = [part.strip() for part in written.split(",")]
        if len(parts) != 4:
            raise RecorderSyncError("--origin takes TIME,LAT,LON,DEPTH, such as 08:10:41.27,38.4035,21.9708,7.1")
        return "origin", {
            "time_ns": self._time_ns(parts[0], "--origin"),
            "latitude": _number(parts[1], "--origin: the latitude", -90, 90),
            "longitude": _number(parts[2], "--origin: the longitude", -180, 360),
            "depth_km": _number(parts[3], "--origin: the depth in km", -10, 800),
        }

    def undoing(self, number: int) -> NewEdit:
        if number not in (edit.number for edit in in_force(self._network.store.catalogue.edits(self._entry.event))):
            raise RecorderSyncError(f"--undo {number}: event {self._entry.event} has no such edit in force")
        return "undo", {"edit": number}

    def apply(self, edits: Sequence[NewEdit], author: str) -> None:
        """All or none."""
        catalogue, time_ns = self._network.store.catalogue, self._entry.origin.time_ns
        with self._network.store.transaction():
            entry = catalogue.entry(self._entry.event)  # a service may have changed it meanwhile
            for kind, detail in edits:
                catalogue.add_edit(entry.event, author, kind, detail)
            picks = corrected_picks(self._network, entry, review_of(catalogue.edits(entry.event)))
            p_ns = {pick.station_id: pick.time_ns for pick in picks if pick.phase == "P"}
            for pick in picks:
                if pick.phase == "S" and pick.time_ns <= p_ns.get(pick.station_id, -math.inf):
                    raise RecorderSyncError(
                        f"S at {pick.station_id} would not be later than P; change both, or drop one"
                    )
            settle(self._network, entry)
            if any(kind in ("tag", "origin", "undo") for kind, _ in edits):
                catalogue.sort_again(time_ns - _NEAR_NS // 10, time_ns + _NEAR_NS // 10)

    def _station_id(self, name: str) -> str:
        picked = {pick.station_id for pick in self._entry.origin.picks} - self._network.file.stations.keys()
        unlisted = [each for each in picked if name.upper() in (each.upper(), each.upper().partition(".")[2])]
        return unlisted[0] if unlisted else self._network.file.station_id(name)

    def _reached(self, name: str) -> str:
        station_id, origin = self._station_id(name), self._entry.origin
        if not origin.epicentre and station_id not in (pick.station_id for pick in origin.picks):
            raise RecorderSyncError(
                f"{station_id} has no part in this event, which is not located; give it a pick first"
            )
        return station_id

    def _time_ns(self, written: str, what: str) -> int:
        """A time of day is the one nearest to the event."""
        event_ns = self._entry.origin.time_ns
        is_clock = re.fullmatch(r"\d\d?:\d\d:\d\d?(\.\d*)?", written)
        try:
            time_ns = times.parse(f"{times.iso(event_ns)[:10]} {written}" if is_clock else written)
        except ValueError:
            raise RecorderSyncError(f"{what}: '{written}' is not a time such as {times.iso(event_ns)[11:22]}") from None
        if is_clock:
            time_ns = min((time_ns + days * _DAY_NS for days in (-1, 0, 1)), key=lambda each: abs(each - event_ns))
        if abs(time_ns - event_ns) > _NEAR_NS:
            raise RecorderSyncError(
                f"{what}: {written} is over ten minutes from the event, at {times.iso(event_ns)[:19]} UTC"
            )
        return time_ns


def _number(written: str, what: str, least: float, most: float) -> float:
    try:
        if least <= (value := float(written)) <= most:
            return value
    except ValueError:
        pass
    raise RecorderSyncError(f"{what} is '{written}', but must be from {least} to {most}")

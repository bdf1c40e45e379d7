"""What people's edits to an event add up to."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from recorder_sync.base import times
from recorder_sync.network.catalogue import Edit

TAGS = ("earthquake", "blast", "noise")
NOISE = "noise"


@dataclass
class Review:
    picks_ns: dict[tuple[str, str], int | None] = field(default_factory=dict)  # by station and phase; None drops one
    durations_s: dict[str, float] = field(default_factory=dict)
    excluded: set[tuple[str, str]] = field(default_factory=set)  # station, and "", "ML", "MD" or a channel
    tag: str | None = None
    note: str = ""
    origin: tuple[int, float, float, float | None] | None = None

    def excludes(self, station_id: str, part: str) -> bool:
        return (station_id, "") in self.excluded or (station_id, part) in self.excluded


def in_force(edits: Sequence[Edit]) -> list[Edit]:
    undone = {edit.detail["edit"] for edit in edits if edit.kind == "undo"}
    return [edit for edit in edits if edit.kind != "undo" and edit.number not in undone]


def review_of(edits: Sequence[Edit]) -> Review:
    review = Review()
    for edit in in_force(edits):
        detail = edit.detail
        match edit.kind:
            case "pick":
                review.picks_ns[detail["station"], detail["phase"]] = detail["time_ns"]
            case "duration":
                review.durations_s[detail["station"]] = detail["duration_s"]
            case "exclude":
                review.excluded.add((detail["station"], detail["part"]))
            case "tag":
                review.tag = detail["tag"]
            case "note":
                review.note = detail["text"]
            case "origin":
                review.origin = detail["time_ns"], detail["latitude"], detail["longitude"], detail["depth_km"]
    return review


def describe(edit: Edit) -> str:
    detail = edit.detail
    match edit.kind:
        case "pick":
            when = "dropped" if detail["time_ns"] is None else f"set to {times.iso(detail['time_ns'])}"
            return f"{detail['phase']} at {detail['station']} {when}"
        case "duration":
            return f"duration at {detail['station']} set to {detail['duration_s']:g} s"
        case "exclude":
            return f"{detail['station']} {detail['part']}".strip() + " excluded"
        case "tag":
            return f"tagged {detail['tag']}"
        case "note":
            return f"note: {detail['text']}"
        case "origin":
            depth = "" if detail["depth_km"] is None else f", {detail['depth_km']:g} km"
            return f"origin set to {times.iso(detail['time_ns'])}, {detail['latitude']}, {detail['longitude']}{depth}"
    return f"edit {detail['edit']} undone"

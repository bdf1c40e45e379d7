"""The results of looking after a board, as lines of text."""

import json
import math
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from recorder_shared.kernels import FULL_SCALE
from recorder_sync.base import times
from recorder_sync.output.text.table import left, table
from recorder_sync.recorders.boards.results import (
    AlarmTest,
    AttachedBoard,
    BoardConfiguration,
    BoardHealth,
    ConfigurationChange,
    FirmwareBuild,
    FlashedBoard,
    RingWindow,
    SelfTest,
    TracePiece,
)

_RESULTS = {True: "pass", False: "FAIL", None: "not tried"}
_BAR_WIDTH = 12  # a character for each factor of four


def attached_lines(boards: Sequence[AttachedBoard]) -> list[str]:
    if not boards:
        return ["No Pico with MicroPython is attached."]
    return table(
        left("serial", (each.serial for each in boards)),
        left("port", (each.port for each in boards)),
        left("station", (each.station or "-" for each in boards)),
    )


def build_lines(build: FirmwareBuild, folder: Path) -> list[str]:
    return [f"Build {build.build} for {build.architecture}: {len(build.files)} files, {build.bytes} bytes, in {folder}"]


def flashed_lines(board: FlashedBoard, keys_folder: Path) -> list[str]:
    firmware = f"firmware {board.health.version} ({board.health.build})"
    lines = [f"{board.serial} runs {firmware} from slot {board.slot}, as {board.station}."]
    if board.new_key:
        lines.append(f"Its new key is in {keys_folder}; keep a copy.")
    return lines


def configuration_lines(board: BoardConfiguration) -> list[str]:
    """A line for each setting, with its value quoted as in the network file."""
    return [f"{name} = {json.dumps(value)}" for name, value in board.configuration.items()]


def change_lines(change: ConfigurationChange) -> list[str]:
    return [*(f"{each.name}: {each.from_} -> {each.to}" for each in change.changes), f"{change.serial}: {change.state}"]


def self_test_lines(test: SelfTest) -> list[str]:
    return [
        f"{test.serial} at {test.station}: {_RESULTS[test.passed]}",
        *table(
            left("check", (each.check for each in test.checks)),
            left("result", (_RESULTS[each.passed] for each in test.checks)),
            left("", (each.detail for each in test.checks)),
        ),
    ]


def alarm_test_lines(test: AlarmTest, seconds: int) -> list[str]:
    relay = f"Its relay was switched on for {seconds} s." if test.alarm.relay else "No relay was switched."
    sent = (f"{alert.recipient} by {each.address}" for alert in test.alerts for each in alert.deliveries if each.sent)
    return [str(test.alarm), relay, f"It alerted {', '.join(dict.fromkeys(sent)) or 'nobody'}."]


def health_lines(board: BoardHealth) -> list[str]:
    """Each value that the board measures, under its JSON key, and then the logbook."""
    values = {each.name: getattr(board.health, each.name) for each in fields(board.health) if each.repr}
    values["time"] = times.iso(board.health.time_ns)
    shown = {name: str(value) for name, value in values.items() if value is not None}
    return [*table(left(board.serial, shown), left("", shown.values())), "", *map(str, board.notes)]


def trace_heading(channels: Sequence[str]) -> str:
    """The line that stands above those of `trace_line`."""
    return f"{'UTC':10}" + "".join(f"{code:>9} {'':{_BAR_WIDTH}}" for code in channels).rstrip()


def trace_line(piece: TracePiece) -> str:
    """The time to a tenth of a second, and each channel's swing as a number and as a logarithmic bar."""
    time_of_day = f"{piece.time:%H:%M:%S}.{piece.time.microsecond // 100_000}"
    return (time_of_day + "".join(map(_bar, piece.swings))).rstrip()


def _bar(swing: int | None) -> str:
    if swing is None:
        return f"{'gap':>9} {'':{_BAR_WIDTH}}"
    length = round(_BAR_WIDTH * math.log(max(abs(swing), 1), 2 * FULL_SCALE))
    return f"{swing:+9d} {'#' * length:{_BAR_WIDTH}}"


def window_lines(window: RingWindow) -> list[str]:
    """A line for each stretch."""
    return [
        f"{times.iso(times.from_date(each.start))} to {times.iso(times.from_date(each.end))}, clock {each.clock}"
        for each in window.stretches
    ]

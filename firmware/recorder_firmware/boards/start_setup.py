"""Works out why the board has started, from the files that the loader and the last run left."""

import os

import machine

from recorder_firmware.boards.slots import HOME, read_file
from recorder_shared import notes
from recorder_shared.native import const

_FAILED_TRIAL = "a new firmware or configuration did not pass its trial: "
_FRAME_MARK = '  File "'
_MOST_PLACES = const(3)


def start_notes(on_trial: bool) -> "list[tuple[int, str]]":
    """The kind and the text of each note that this start puts in the logbook."""
    left = os.listdir(HOME)
    error, places = _read_crash()
    if error:
        kind, cause = notes.CRASH, error
    elif on_trial:
        kind, cause = notes.START, "a new firmware or configuration"
    elif "stop" in left or "was-repl" in left:
        kind, cause = notes.START, read_file("stop").decode() or "back from the REPL"
    elif machine.reset_cause() == machine.WDT_RESET:  # which machine.reset() also gives
        kind, cause = notes.CRASH, "the watchdog fired"
    else:
        kind, cause = notes.START, "power"
    found = [(kind, _with_places(cause, places))]
    if "tried" in left and not on_trial:
        found.append((notes.FAULT, _with_places(_FAILED_TRIAL + cause, places)))
    return found


def _read_crash() -> "tuple[str, list[str]]":
    """The error of the traceback that the loader kept, and the last few places in it, the innermost last."""
    # In ASCII, so that no damage can stop the boot, and so that a character is one of a note's bytes.
    lines = bytes(byte if byte < 128 else ord("?") for byte in read_file("crash")).decode().split("\n")
    frames = [line for line in lines if line.startswith(_FRAME_MARK)]
    error = " ".join(line for line in lines if line not in frames and not line.startswith("Traceback ("))
    return error.strip(), [_place(frame) for frame in frames[-_MOST_PLACES:]]


def _place(frame: str) -> str:
    """Turns `File "firmware-3fa9c1", line 812, in step` into `recorder.py:57 step`, or without a map into `step`."""
    function = frame.split(", in ")[-1]
    place = function
    try:
        label, line = frame.split('"')[1], int(frame.split(", line ")[1].split(",")[0])
        for row in _line_map(label):
            first_line, path, source_line, *renamed = row.split()
            if int(first_line) > line:
                break
            name = renamed[1] if renamed[:1] == [function] else function
            place = f"{path}:{int(source_line) + line - int(first_line)} {name}"
    except (ValueError, IndexError):
        return function
    return place


def _line_map(label: str) -> "list[str]":
    """The rows for one compiled file. After a failed trial they are in the slot that is not running."""
    for slot in "ab":
        for section in read_file(slot + "/lines").split(b"\n\n"):
            if section.startswith(label.encode() + b"\n"):
                return section.decode().strip().split("\n")[1:]
    return []


def _with_places(cause: str, places: "list[str]") -> str:
    """Fits both into a note. The outer places are given up first, and then the end of the cause."""
    while places:
        where = " (in " + " > ".join(places) + ")"
        room = notes.MAX_TEXT_BYTES - len(where)
        if len(cause) <= room:
            return cause + where
        if len(places) == 1:
            return cause[: room - 3] + "..." + where
        places = places[1:]
    return cause
